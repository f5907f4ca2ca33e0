// What there is to report of an error.

import { cancellationOf } from "./cancellation-of.js";
import { carriedAnywhereIn, carriedBy, carriedExceptRetried } from "./carried.js";
import { isPlainCancellation } from "./is-cancellation.js";
import { partsOf } from "./known-failures.js";
import { CancellationToken, type TokenLike } from "./token.js";
import { holdsErrorOf, judge } from "./verdict.js";

/**
 * What there is to report when work that had `token` throws `error`, in a new array.
 *
 * If `error` is that token's cancellation, it gives the failures that the cancellation carries, such as
 * a rollback that failed, and so mostly none. It leaves out an error that `retry` was going to try
 * again, but not what that one carries. For anything else it gives `[error]`, also for a timeout.
 *
 * @example
 * try {
 *   const response = await fetch(url, { signal: token.signal });
 *   console.log(await response.text());
 * } catch (error) {
 *   for (const failure of failuresOf(error, token)) console.error(failure);
 * }
 */
export function failuresOf(error: unknown, token: TokenLike): unknown[] {
  const own = CancellationToken.from(token);
  try {
    if (!isPlainStop(error, own)) return [error];
    return [...new Set(carriedExceptRetried(error, own, carriedAnywhereIn))];
  } catch {
    // An error that cannot be read, such as a revoked proxy, is still news.
    return [error];
  }
}

/**
 * @internal What `failuresOf` gives once work is lost for good. That is `retry`'s last error too, but
 * no cancellation that holds the error of one of the `shutdown` tokens, only what it carries.
 */
export function failuresAtShutdown(
  error: unknown,
  token: CancellationToken,
  shutdown: readonly CancellationToken[],
): unknown[] {
  const ownerOf = (part: unknown): CancellationToken | undefined =>
    isPlainCancellation(part)
      ? shutdown.find((each) => each.isCancellationRequested && holdsErrorOf(part, each))
      : undefined;
  const failures: unknown[] = [];
  // The loop also visits what is added to the set meanwhile, and each only once.
  const found = new Set(isPlainStop(error, token) ? carriedBy(error, token) : [error]);
  for (const each of found) {
    const parts = partsOf(each);
    if (!parts.every(ownerOf)) failures.push(each);
    else
      for (const more of parts.flatMap((part) => carriedBy(part, ownerOf(part)!))) found.add(more);
  }
  return failures;
}

/** Whether `error` is the cancellation of `token`, and that is no timeout. */
function isPlainStop(error: unknown, token: CancellationToken): boolean {
  return judge(error, token) === "own" && isPlainCancellation(cancellationOf(token));
}
