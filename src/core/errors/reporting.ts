// What there is to report of an error.

import { cancellationOf } from "../cancellation-of.js";
import { CancellationToken, type TokenLike } from "../token.js";
import { isPlainCancellation } from "./is-cancellation.js";
import { laterFailuresOf } from "./later-failures.js";
import { leadsTo, partsOf, unlessUnreadable } from "./nesting.js";
import { Failures } from "./sorting.js";
import { holdsErrorOf, isQuietFor, judge } from "./verdict.js";

/**
 * What there is to report when work that had `token` throws `error`, in a new array.
 *
 * If `error` is that token's cancellation, it gives the failures that the cancellation carries, such as
 * a rollback that failed, and so mostly none. It leaves out an error that `retry`, `withFallback` or
 * `runAny` was recovering from, but not what that one carries. For anything else, a timeout too, it gives
 * `error`, and then any later failures of the tasks that ran beside the one that threw it.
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
  return isCleanStop(error, own) ? [] : collect(error, own).toReport();
}

/**
 * @internal What `failuresOf` gives once work is lost for good. That is what was being recovered from too,
 * but no cancellation that holds the error of one of the `shutdown` tokens, only what it carries.
 */
export function lostAtShutdown(
  error: unknown,
  token: CancellationToken,
  shutdown: readonly CancellationToken[],
): unknown[] {
  if (isCleanStop(error, token)) return [];
  function ownerOf(part: unknown): CancellationToken | undefined {
    const isOwner = (each: CancellationToken): boolean =>
      each.isCancellationRequested && unlessUnreadable(() => holdsErrorOf(part, each), false);
    return isPlainCancellation(part) ? shutdown.find(isOwner) : undefined;
  }
  const lost: unknown[] = [];
  // The loop also visits what is added to the set meanwhile, and each only once.
  const found = new Set(collect(error, token).all());
  for (const each of found) {
    const parts = partsOf(each);
    if (parts.every(ownerOf)) {
      const carried = new Failures();
      for (const part of parts) carried.addCarried(part, ownerOf(part)!);
      for (const more of carried.all()) found.add(more);
    } else {
      lost.push(each);
    }
  }
  return lost;
}

/**
 * @internal What fails a group whose `token` was cancelled on purpose, if a task then throws `error`.
 * The group keeps `listsRead` from one call to the next.
 */
export function failuresDespiteStop(
  error: unknown,
  token: CancellationToken,
  listsRead: WeakSet<object>,
): unknown[] {
  const errors = [error, ...laterFailuresOf(error, token)];
  return sortQuietly(errors, token, listsRead).final();
}

/** @internal What there is to report of the `errors` that came once `first` had cancelled `token`. */
export function failuresAfter(
  first: unknown,
  errors: readonly unknown[],
  token: CancellationToken,
): unknown[] {
  const isNew = (failure: unknown): boolean => !leadsTo(failure, (link) => Object.is(link, first));
  return sortQuietly(errors, token).toReport().filter(isNew);
}

/** The token's own error, which is no timeout and carries nothing. */
function isCleanStop(error: unknown, token: CancellationToken): boolean {
  const cancellation = cancellationOf(token);
  if (cancellation === undefined || error !== cancellation) return false;
  return cancellation.name === "AbortError" && !cancellation.suppressed;
}

/** The token's cancellation gives what it carries. Anything else is news as it is, a timeout too. */
function collect(error: unknown, token: CancellationToken): Failures {
  const failures = new Failures();
  const isStop = judge(error, token) === "own" && isPlainCancellation(cancellationOf(token));
  if (isStop) failures.addCarried(error, token);
  else failures.add(error);
  for (const later of laterFailuresOf(error, token)) failures.add(later);
  return failures;
}

/** Tasks that are being stopped may stop others in turn, so another token's cancellation is an echo too. */
function sortQuietly(
  errors: readonly unknown[],
  token: CancellationToken,
  listsRead?: WeakSet<object>,
): Failures {
  const failures = new Failures(listsRead);
  for (const error of errors) {
    if (isQuietFor(error, token)) failures.addCarried(error, token);
    else failures.add(error);
  }
  // A reason that is one of our errors is thrown as it is. What it carried before is no news.
  failures.dropCarriedBy(cancellationOf(token));
  return failures;
}
