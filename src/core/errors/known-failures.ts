// Some errors only look like the answer to a cancellation. One that comes out of a task whose token is
// live cannot be that, so it is remembered as a failure, whichever token is asked about it later.

import { isCancelledCall, isCutOff, mayQuoteReason } from "../../base/foreign-errors.js";
import type { CancellationToken } from "../token.js";
import { partsOf, unlessUnreadable } from "./nesting.js";

const knownFailures = new WeakSet<object>();

/** @internal Takes what a task threw, and the token that the task had. */
export function noteFailure(error: unknown, token: CancellationToken): void {
  if (token.isCancellationRequested) return;
  for (const part of partsOf(error)) {
    const isGuessed = () => isCutOff(part) || isCancelledCall(part) || mayQuoteReason(part);
    if (unlessUnreadable(isGuessed, false)) knownFailures.add(part as object);
  }
}

export function isKnownFailure(error: unknown): boolean {
  return knownFailures.has(error as object);
}
