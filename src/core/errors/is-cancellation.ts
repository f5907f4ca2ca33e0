import { CancellationError } from "../../base/errors.js";
import { isAbortError, isPlatformTimeout } from "../../base/foreign-errors.js";
import { chainOf, unlessUnreadable } from "./nesting.js";

/**
 * Whether an error is a cancellation or a timeout, no matter whose and from any realm. It knows those
 * of cancelkit and the platform, and the cancellations of axios, execa, got, OpenAI, Anthropic, VS Code
 * and p-cancelable, but not those libraries' own timeouts. A `catch` that means to ignore its own
 * token's cancellation should ask `isCancellationOf`.
 *
 * @example
 * const errors = [new TimeoutError(), AbortSignal.abort().reason, new RangeError()];
 * console.log(errors.map(isCancellation)); // [ true, true, false ]
 */
export function isCancellation(error: unknown): boolean {
  if (typeof error !== "object" || error === null) return false;
  return unlessUnreadable(
    () => error instanceof CancellationError || isPlatformTimeout(error) || isAbortError(error),
    false,
  );
}

/**
 * @internal A cancellation that somebody asked for. A timeout is news that must not be lost, also
 * where Node or a client has wrapped it as the `cause` of an abort error.
 */
export function isPlainCancellation(error: unknown): boolean {
  return isCancellation(error) && !unlessUnreadable(() => holdsTimeout(error), true);
}

function holdsTimeout(error: unknown): boolean {
  for (const link of chainOf(error)) {
    if (isCancellation(link) && (link as Error).name === "TimeoutError") return true;
    // The cause of one of ours is only the reason that was given for it.
    if (link instanceof CancellationError) break;
  }
  return false;
}
