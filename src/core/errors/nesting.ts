// The errors that an error holds: its causes, and the members of a bundle.

import { isAggregateError, isSuppressedError } from "../../base/foreign-errors.js";

/** Anything can be thrown, also a revoked proxy or an object whose getters throw. */
export function unlessUnreadable<T>(read: () => T, fallback: T): T {
  try {
    return read();
  } catch {
    return fallback;
  }
}

function causeIn(error: unknown): unknown[] {
  const cause = unlessUnreadable(() => (error as Error | undefined)?.cause, undefined);
  return cause === undefined ? [] : [cause];
}

/** What `using` or an `AggregateError` has bundled in this error, if anything. */
function membersOf(error: unknown): unknown[] {
  return unlessUnreadable(() => {
    if (isSuppressedError(error)) return [error.suppressed, error.error];
    return isAggregateError(error) ? [...error.errors] : [];
  }, []);
}

/** Each is given once, so a cycle ends the walk. */
function walk(start: unknown, next: (error: unknown) => unknown[]): unknown[] {
  const found = new Set([start]);
  for (const error of found) for (const more of next(error)) found.add(more);
  return [...found];
}

/** The error, its cause, the cause of that and so on. */
export function chainOf(error: unknown): unknown[] {
  return walk(error, causeIn);
}

/** The errors that are bundled in this one, however deep. Any other error is its own one part. */
export function partsOf(error: unknown): unknown[] {
  const parts = walk(error, membersOf).filter((each) => membersOf(each).length === 0);
  return parts.length > 0 ? parts : [error];
}

/** The error and all that it holds in either way, but nothing that lies below an `isEnd`. */
export function everythingIn(error: unknown, isEnd?: (error: unknown) => boolean): unknown[] {
  return walk(error, (each) => (isEnd?.(each) ? [] : [...membersOf(each), ...causeIn(each)]));
}

/** Whether the chain of causes leads to an `isIt`. An `AggregateError` on the way has to in all its parts. */
export function leadsTo(error: unknown, isIt: (error: unknown) => boolean): boolean {
  for (const link of chainOf(error)) {
    if (isIt(link)) return true;
    if (unlessUnreadable(() => isAggregateError(link), false)) {
      return partsOf(link).every((part) => chainOf(part).some(isIt));
    }
  }
  return false;
}
