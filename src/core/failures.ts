// Tells the errors that a cancellation caused from real failures, and keeps the real ones.

import { type CancellationError } from "../base/errors.js";
import { withCallerStack } from "../base/stacks.js";
import { cancellationOf } from "./cancellation-of.js";
import { carriedBy, carriedExceptRetried, markRetried } from "./carried.js";
import { noteFailure } from "./known-failures.js";
import { withSuppressed } from "./suppressed.js";
import type { CancellationToken } from "./token.js";
import { judge } from "./verdict.js";

/** Whether the owner of `token` need not hear of `error`. Somebody else's timeout is always news. */
export function isQuietFor(error: unknown, token: CancellationToken): boolean {
  return ["own", "other"].includes(judge(error, token));
}

/** What is in `error` besides the cancellation of `token`: itself, what it carries, or nothing. */
export function failuresIn(error: unknown, token: CancellationToken): readonly unknown[] {
  return judge(error, token) === "own" ? carriedBy(error, token) : [error];
}

/**
 * The error of a cancelled token, with the real failures among `retried` and `errors` in `suppressed`.
 * `retried` is what was going to be tried again.
 */
export function cancellationCarrying(
  token: CancellationToken,
  errors: readonly unknown[],
  retried: readonly unknown[] = [],
): CancellationError {
  const cancellation = cancellationOf(token)!;
  const all = [cancellation, ...retried, ...errors].flatMap((error) => failuresIn(error, token));
  if (all.length === 0) return cancellation;
  const failures = [...new Set(all)];
  const final = new Set(
    [cancellation, ...errors].flatMap((error) => finalFailuresIn(error, token)),
  );
  markRetried(
    failures,
    failures.filter((failure) => !final.has(failure)),
  );
  return withSuppressed(cancellation, failures);
}

/** What `failuresIn` gives, except for what an inner `retry` was going to try again. */
function finalFailuresIn(error: unknown, token: CancellationToken): readonly unknown[] {
  return judge(error, token) === "own" ? carriedExceptRetried(error, token) : [error];
}

/**
 * For a helper whose tasks had `token` and threw `errors`. If the token is cancelled, it throws that in
 * their place. If not, they are failures for good.
 */
export function throwIfCancelled(
  token: CancellationToken,
  errors: readonly unknown[],
  retried?: readonly unknown[],
): void {
  for (const error of errors) noteFailure(error, token);
  const cancellation = cancellationOf(token);
  if (!cancellation) return;
  withCallerStack(cancellation, throwIfCancelled);
  throw cancellationCarrying(token, errors, retried);
}
