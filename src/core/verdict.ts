// What an error means for a token. Every question that we ask about an error stands on `judge`.

import { CancellationError, originOf } from "../base/errors.js";
import {
  isCancelledCall,
  isClonedByWorkerd,
  isCutOff,
  isQuotedBy,
  isSuppressedError,
} from "../base/foreign-errors.js";
import { cancellationOf } from "./cancellation-of.js";
import { chainOf, isCancellation, isPlainCancellation } from "./is-cancellation.js";
import { isKnownFailure, partsOf } from "./known-failures.js";
import { type CancellationToken, nodeOf } from "./token.js";

export type Verdict =
  /** It holds the token's error, or is an abort or a cut-off that names no other token. */
  | "own"
  /** The plain cancellation of another of our tokens. */
  | "other"
  /** The platform's timeout, which may or may not be this token's. */
  | "foreign timeout"
  /** Anything else, and everything while the token is live. */
  | "failure";

export function judge(error: unknown, token: CancellationToken): Verdict {
  if (!token.isCancellationRequested) return "failure";
  // Where `using` has put errors together, those that are not the token's own decide, if they agree.
  const verdicts = partsFor(error, token).map((part) => judgePart(part, token));
  const [first = "own", ...rest] = verdicts.filter((verdict) => verdict !== "own");
  return rest.every((verdict) => verdict === first) ? first : "failure";
}

function judgePart(error: unknown, token: CancellationToken): Verdict {
  if (holdsErrorOf(error, token)) return "own";
  const namesOther = chainOf(error).some((link) => link instanceof CancellationError);
  if (isPlainCancellation(error) || isAnswerTo(error, token)) return namesOther ? "other" : "own";
  return isCancellation(error) && !namesOther ? "foreign timeout" : "failure";
}

/** The parts to judge an error by. A cancelled token's own error or reason stays whole. */
export function partsFor(error: unknown, token: CancellationToken): unknown[] {
  const isSplit = isSuppressedError(error) && error !== token.reason && !holdsErrorOf(error, token);
  return isSplit ? partsOf(error) : [error];
}

/** Whether the error of a cancelled token is `error`, or on its chain of causes. */
export function holdsErrorOf(error: unknown, token: CancellationToken): boolean {
  const thrown: unknown[] = [cancellationOf(token)];
  // What was given the signal itself throws its reason, whatever that is.
  if (nodeOf(token).cause!.isFromSignal && token.reason !== undefined) thrown.push(token.reason);
  return chainOf(error).some((link) =>
    thrown.some(
      (each) =>
        originOf(each) === originOf(link) ||
        isCloneOf(each, link) ||
        (isQuotedBy(each, link) && !isKnownFailure(link)),
    ),
  );
}

function isCloneOf(original: unknown, error: unknown): boolean {
  const hasLostClass =
    original instanceof CancellationError && !(error instanceof CancellationError);
  return hasLostClass && isClonedByWorkerd(original, error);
}

/** Whether `error` can be the answer to a token that is cancelled. */
function isAnswerTo(error: unknown, token: CancellationToken): boolean {
  if (isKnownFailure(error)) return false;
  // A broken stream that was the reason for the cancellation came before it.
  return isCancelledCall(error) || (isCutOff(error) && error !== token.reason);
}
