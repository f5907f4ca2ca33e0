// Tells the errors that a cancellation caused from real failures, and keeps the real ones.

import { CancellationError, cancellationOf, standFor } from "../base/errors.js";
import { explain } from "../base/stacks.js";
import {
  type CancellationToken,
  holdsErrorOf,
  isCancellationOf,
  isPlainCancellation,
} from "../core/index.js";

/** Whether the owner of `token` need not hear of `error`. Somebody else's timeout is always news. */
export function isQuietFor(error: unknown, token: CancellationToken): boolean {
  return (
    token.isCancellationRequested && (holdsErrorOf(error, token) || isPlainCancellation(error))
  );
}

/** What is in `error` besides the cancellation of `token`: itself, what it carries, or nothing. */
export function failuresIn(error: unknown, token: CancellationToken): readonly unknown[] {
  if (!isCancellationOf(error, token) || !isQuietFor(error, token)) return [error];
  return error instanceof CancellationError ? (error.suppressed ?? []) : [];
}

/**
 * If `token` is cancelled, throws its error, with the real failures among `errors` in `suppressed`.
 * Every waiter shares the token's own error, so they go on a copy.
 */
export function throwIfCancelled(token: CancellationToken, errors: readonly unknown[]): void {
  const cancellation = cancellationOf(token);
  if (!cancellation) return;
  explain(cancellation, throwIfCancelled);
  const failures = [cancellation, ...errors].flatMap((error) => failuresIn(error, token));
  if (failures.length === 0) throw cancellation;
  // Made as an `Error`, so that it is a real one, since a subclass's constructor is not ours to call.
  const copy: Error = Object.setPrototypeOf(new Error(), Object.getPrototypeOf(cancellation));
  Object.defineProperties(copy, {
    ...Object.getOwnPropertyDescriptors(cancellation),
    stack: { value: cancellation.stack, writable: true, configurable: true },
    suppressed: { value: [...new Set(failures)], enumerable: true },
  });
  throw standFor(copy, cancellation);
}
