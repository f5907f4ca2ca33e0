import { CancellationError, cancellationOf, originOf } from "../base/errors.js";
import {
  isCancelledCall,
  isClonedByWorkerd,
  isCutOff,
  isQuotedByMcp,
  isSuppressedError,
} from "../base/foreign-errors.js";
import { chainOf, isCancellation } from "./is-cancellation.js";
import { isKnownFailure, partsOf } from "./known-failures.js";
import { CancellationToken, nodeOf, type TokenLike } from "./token.js";

/**
 * Whether work stopped with this error because `token` was cancelled. Ask this in a `catch` before you
 * ignore an error. It is false if the token is not cancelled, and for another token's error, such as an
 * inner timeout. It finds the token's error anywhere in a chain of `cause`. Once the token is cancelled,
 * it is also true of other libraries' abort errors, of how a language server, gRPC and MCP's client
 * answer a cancelled call, and of how Node reports a stream that was cut off. Those answers stay
 * failures if they came out of a helper's task before its token was cancelled. A `SuppressedError`
 * counts if both of its halves do. With linked tokens, ask about the outer one first.
 *
 * @example
 * try {
 *   const response = await fetch(url, { signal: token.signal });
 *   console.log(await response.text());
 * } catch (error) {
 *   if (!isCancellationOf(error, token)) throw error;
 * }
 */
export function isCancellationOf(error: unknown, token: TokenLike): boolean {
  const own = CancellationToken.from(token);
  if (!own.isCancellationRequested) return false;
  return partsFor(error, own).every((part) => {
    if (holdsErrorOf(part, own)) return true;
    if (chainOf(part).some((link) => link instanceof CancellationError)) return false;
    return isCancellation(part) || isAnswerTo(part, own);
  });
}

/** @internal The parts to judge an error by. A cancelled token's own error or reason stays whole. */
export function partsFor(error: unknown, token: CancellationToken): unknown[] {
  const isSplit = isSuppressedError(error) && error !== token.reason && !holdsErrorOf(error, token);
  return isSplit ? partsOf(error) : [error];
}

/** @internal Whether the error of a cancelled token is `error`, or on its chain of causes. */
export function holdsErrorOf(error: unknown, token: CancellationToken): boolean {
  const thrown: unknown[] = [cancellationOf(token)];
  // What was given the signal itself throws its reason, whatever that is.
  if (nodeOf(token).cause!.isFromSignal && token.reason !== undefined) thrown.push(token.reason);
  return chainOf(error).some((link) =>
    thrown.some(
      (each) =>
        originOf(each) === originOf(link) ||
        isCloneOf(each, link) ||
        (isQuotedByMcp(each, link) && !isKnownFailure(link)),
    ),
  );
}

function isCloneOf(original: unknown, error: unknown): boolean {
  const hasLostClass =
    original instanceof CancellationError && !(error instanceof CancellationError);
  return hasLostClass && isClonedByWorkerd(original, error);
}

/** @internal Whether `error` can be the answer to a token that is cancelled. */
export function isAnswerTo(error: unknown, token: CancellationToken): boolean {
  if (isKnownFailure(error)) return false;
  // A broken stream that was the reason for the cancellation came before it.
  return isCancelledCall(error) || (isCutOff(error) && error !== token.reason);
}
