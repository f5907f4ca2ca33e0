// Finds the failures that a cancellation carries, and knows which of them `retry` would have tried again.

import { CancellationError, originOf } from "../base/errors.js";
import { cancellationOf } from "./cancellation-of.js";
import { chainOf } from "./is-cancellation.js";
import { partsOf } from "./known-failures.js";
import type { CancellationToken } from "./token.js";
import { partsFor } from "./verdict.js";

/**
 * Under this key, a `suppressed` list has those of its entries that were to be tried again. The mark is
 * not on the failure, since the same object may go on to fail a cleanup.
 */
const RETRIED = Symbol.for("cancelkit.retried");

type Suppressed = readonly unknown[] & { [RETRIED]?: ReadonlySet<unknown> };

export function markRetried(suppressed: unknown[], retried: unknown[]): void {
  Object.defineProperty(suppressed, RETRIED, { value: new Set(retried) });
}

/** What `error`, which is the cancellation of `token`, carries, however it has been wrapped. */
export function carriedBy(error: unknown, token: CancellationToken): unknown[] {
  return listsOf(error, token).flat();
}

/** The same, with `replace(failure)` in place of each that was to be tried again. */
export function carriedExceptRetried(
  error: unknown,
  token: CancellationToken,
  replace: (retried: unknown) => unknown[] = () => [],
): unknown[] {
  return listsOf(error, token).flatMap((list) =>
    list.flatMap((failure) => (list[RETRIED]?.has(failure) ? replace(failure) : [failure])),
  );
}

/** All that any cancellation in `error` carries, whichever token it is from. */
export function carriedAnywhereIn(error: unknown): unknown[] {
  return partsOf(error).flatMap(chainOf).flatMap(suppressedOf);
}

function listsOf(error: unknown, token: CancellationToken): Suppressed[] {
  const origin = originOf(cancellationOf(token));
  return partsFor(error, token).flatMap((part) => {
    const chain = chainOf(part);
    // Below the token's own error is its reason. What that carries came before this cancellation.
    const end = chain.findIndex((link) => originOf(link) === origin || link === token.reason);
    return (end < 0 ? chain : chain.slice(0, end + 1)).map(suppressedOf);
  });
}

function suppressedOf(error: unknown): Suppressed {
  const suppressed = error instanceof CancellationError && error.suppressed;
  return Array.isArray(suppressed) ? suppressed : [];
}
