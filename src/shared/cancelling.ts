// Small moves on the core's public surface that many parts need.

import { reportUncaught } from "../core/errors.js";
import { CancellationTokenSource } from "../core/source.js";
import type { TokenLike } from "../core/token.js";
import { hasMethods } from "./arguments.js";

export function ignore(): void {}

export function link(token: TokenLike): CancellationTokenSource {
  return CancellationTokenSource.createLinkedTokenSource(token);
}

/** Runs something that has no caller to throw to, and reports what it throws as uncaught. */
export function runUnattended(action: () => void): void {
  try {
    action();
  } catch (error) {
    reportUncaught(error);
  }
}

/** Cancels on our own account. No user asked, so what listeners throw is reported as uncaught. */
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

/** Whether this promise has a `cancel()`, as those of several libraries do. */
export function hasCancel(promise: unknown): promise is { cancel(reason?: unknown): void } {
  return hasMethods(promise, "cancel");
}
