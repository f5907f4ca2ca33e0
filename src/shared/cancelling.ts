// Small moves on the core's public surface that many parts need.

import { reportUncaught } from "../core/errors.js";
import { CancellationTokenSource } from "../core/source.js";
import type { CancellationToken, TokenLike } from "../core/token.js";

export function ignore(): void {}

export function link(token: TokenLike): CancellationTokenSource {
  return CancellationTokenSource.createLinkedTokenSource(token);
}

/** The error that `token` throws, or `undefined` if it is not cancelled. */
export function cancellationOf(token: CancellationToken): Error | undefined {
  try {
    token.throwIfCancellationRequested();
  } catch (error) {
    return error as Error;
  }
}

/** Cancels on our own account. No user asked, so what listeners throw is reported as uncaught. */
export function cancelUnattended(
  target: { cancel(reason?: unknown): void },
  reason?: unknown,
): void {
  try {
    target.cancel(reason);
  } catch (error) {
    reportUncaught(error);
  }
}

/** Whether this promise has a `cancel()`, as those of several libraries do. */
export function hasCancel(promise: unknown): promise is { cancel(reason?: unknown): void } {
  return typeof (promise as { cancel?: unknown } | undefined)?.cancel === "function";
}
