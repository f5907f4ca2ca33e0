// Tells the echo of a token's cancellation from a failure. Every other question stands on `judge`.

import { CancellationError, originOf } from "../../base/errors.js";
import {
  isCancelledCall,
  isClonedByWorkerd,
  isCutOff,
  isQuotedBy,
} from "../../base/foreign-errors.js";
import { cancellationOf } from "../cancellation-of.js";
import { CancellationToken, nodeOf, type TokenLike } from "../token.js";
import { isCancellation, isPlainCancellation } from "./is-cancellation.js";
import { isKnownFailure } from "./known-failures.js";
import { chainOf, leadsTo, partsOf, unlessUnreadable } from "./nesting.js";

/**
 * Whether work stopped with this error because `token` was cancelled. Ask this in a `catch` to decide
 * what to do next, and `failuresOf` to decide what to log. It is false if the token is not cancelled, and
 * for the error of another cancelkit token, such as an inner timeout. It finds the token's error anywhere
 * in a chain of `cause`.
 *
 * Once the token is cancelled, it is also true of errors that do not say whose they are: other libraries'
 * aborts, an inner `AbortSignal.timeout`, how a language server, gRPC, Connect and MCP answer a cancelled
 * call, and how Node reports a stream that was cut off. Those answers and cut-offs stay failures if they
 * came out of a helper's task before its token was cancelled. A `SuppressedError` or an `AggregateError`
 * counts if all that it holds does. With linked tokens, ask about the outer one first.
 *
 * @example
 * try {
 *   const response = await fetch(url, { signal: token.signal });
 *   console.log(await response.text());
 * } catch (error) {
 *   for (const failure of failuresOf(error, token)) console.error(failure);
 *   console.log(isCancellationOf(error, token) ? "Stopped" : "Failed");
 * }
 */
export function isCancellationOf(error: unknown, token: TokenLike): boolean {
  return ["own", "foreign timeout"].includes(judge(error, CancellationToken.from(token)));
}

/** @internal Whether the owner of `token` need not hear of `error`. Somebody else's timeout is always news. */
export function isQuietFor(error: unknown, token: CancellationToken): boolean {
  return ["own", "other"].includes(judge(error, token));
}

type Verdict =
  /** It holds the token's error, or is an abort or a cut-off that names no other token. */
  | "own"
  /** The plain cancellation of another of our tokens. */
  | "other"
  /** The platform's timeout, which may or may not be this token's. */
  | "foreign timeout"
  /** Anything else, and everything while the token is live. */
  | "failure";

/** @internal */
export function judge(error: unknown, token: CancellationToken): Verdict {
  if (!token.isCancellationRequested) return "failure";
  if (error === cancellationOf(token)) return "own";
  return unlessUnreadable(() => judgeParts(error, token), "failure");
}

/** In a bundle, the parts that are not the token's own decide, if they agree. Its reason stays whole. */
function judgeParts(error: unknown, token: CancellationToken): Verdict {
  if (holdsErrorOf(error, token)) return "own";
  const parts = error === token.reason ? [error] : partsOf(error);
  const verdicts = parts.map((part) => judgePart(part, token));
  const [first = "own", ...rest] = verdicts.filter((verdict) => verdict !== "own");
  return rest.every((verdict) => verdict === first) ? first : "failure";
}

function judgePart(error: unknown, token: CancellationToken): Verdict {
  if (holdsErrorOf(error, token)) return "own";
  const namesOther = chainOf(error).some((link) => link instanceof CancellationError);
  if (isPlainCancellation(error) || isAnswerTo(error, token)) return namesOther ? "other" : "own";
  return isCancellation(error) && !namesOther ? "foreign timeout" : "failure";
}

/** @internal Whether the error of a cancelled token is `error`, or on its chain of causes. */
export function holdsErrorOf(error: unknown, token: CancellationToken): boolean {
  const thrown: unknown[] = [cancellationOf(token)];
  // What was given the signal itself throws its reason, whatever that is.
  if (nodeOf(token).cause!.isFromSignal && token.reason !== undefined) thrown.push(token.reason);
  return leadsTo(error, (link) =>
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
