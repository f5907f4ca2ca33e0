// Small functions on top of the core's public surface that many parts need.

import { runUnattended } from "../base/unattended.js";
import { CancellationTokenSource, type TokenLike } from "../core/index.js";

export function ignore(): void {}

export function linkedSource(token: TokenLike): CancellationTokenSource {
  return CancellationTokenSource.createLinkedTokenSource(token);
}

/** Cancels where no user called `cancel()`, so what listeners throw is reported as uncaught. */
export function cancelUnattended(
  target: { cancel(reason?: unknown): void },
  reason?: unknown,
): void {
  runUnattended(() => target.cancel(reason));
}

/** Disposes a task's source. If a deadline has passed with its timer still to come, the task hears now. */
export function release(source: CancellationTokenSource): void {
  if (source.isCancellationRequested) cancelUnattended(source);
  source.dispose();
}
