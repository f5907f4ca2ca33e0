// Some errors only look like the answer to a cancellation. One that comes out of a task whose token is
// live cannot be that, so it is remembered as a failure, whichever token is asked about it later.

import {
  isCancelledCall,
  isCutOff,
  isSuppressedError,
  mayQuoteReason,
} from "../base/foreign-errors.js";
import type { CancellationToken } from "./token.js";

const knownFailures = new WeakSet<object>();

/** To be called by a helper with what its task threw, and the token that the task had. */
export function noteFailure(error: unknown, token: CancellationToken): void {
  for (const part of partsOf(error)) {
    const isGuessed = isCutOff(part) || isCancelledCall(part) || mayQuoteReason(part);
    if (isGuessed && !token.isCancellationRequested) knownFailures.add(part as object);
  }
}

export function isKnownFailure(error: unknown): boolean {
  return knownFailures.has(error as object);
}

/** The errors that `using` has put together in this one, however deep. Any other is its own one part. */
export function partsOf(error: unknown): unknown[] {
  if (!isSuppressedError(error)) return [error];
  const all = new Set<unknown>([error]);
  for (const each of all) if (isSuppressedError(each)) all.add(each.suppressed).add(each.error);
  const parts = [...all].filter((each) => !isSuppressedError(each));
  return parts.length > 0 ? parts : [error];
}
