// Tells the errors that a cancellation caused from real failures, and keeps the real ones.

import { CancellationError, cancellationOf } from "../base/errors.js";
import { explain } from "../base/stacks.js";
import { noteFailure } from "./known-failures.js";
import { withSuppressed } from "./suppressed.js";
import type { CancellationToken } from "./token.js";
import { judge, partsFor } from "./verdict.js";

/** Whether the owner of `token` need not hear of `error`. Somebody else's timeout is always news. */
export function isQuietFor(error: unknown, token: CancellationToken): boolean {
  return ["own", "other"].includes(judge(error, token));
}

/** What is in `error` besides the cancellation of `token`: itself, what it carries, or nothing. */
export function failuresIn(error: unknown, token: CancellationToken): readonly unknown[] {
  return judge(error, token) === "own" ? carriedBy(error, token) : [error];
}

function carriedBy(error: unknown, token: CancellationToken): unknown[] {
  return partsFor(error, token).flatMap((part) =>
    part instanceof CancellationError ? (part.suppressed ?? []) : [],
  );
}

/** The error of a cancelled token, with the real failures among `errors` in `suppressed`. */
export function cancellationCarrying(
  token: CancellationToken,
  errors: readonly unknown[],
): CancellationError {
  const cancellation = cancellationOf(token)!;
  const failures = [cancellation, ...errors].flatMap((error) => failuresIn(error, token));
  return failures.length > 0 ? withSuppressed(cancellation, [...new Set(failures)]) : cancellation;
}

/**
 * For a helper whose tasks had `token` and threw `errors`. If the token is cancelled, it throws that in
 * their place. If not, they are failures for good.
 */
export function throwIfCancelled(token: CancellationToken, errors: readonly unknown[]): void {
  for (const error of errors) noteFailure(error, token);
  const cancellation = cancellationOf(token);
  if (!cancellation) return;
  explain(cancellation, throwIfCancelled);
  throw cancellationCarrying(token, errors);
}
