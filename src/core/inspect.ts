import { releaseLingering } from "../graph/deadline.js";
import { CancellationToken, nodeOf, type TokenLike } from "./token.js";

/**
 * Takes a snapshot of a token, for finding leaks. `listeners` counts what is registered on it now:
 * listeners, `racePromise` calls, its signal, and linked tokens that have any of those. `depth` is the
 * length of its longest chain of parents.
 *
 * @example
 * console.log(inspectToken(token).listeners);
 */
export function inspectToken(token: TokenLike): {
  isCancellationRequested: boolean;
  reason: unknown;
  timeRemaining: number;
  listeners: number;
  depth: number;
} {
  const own = CancellationToken.from(token);
  const { timeRemaining, isCancellationRequested, reason } = own;
  releaseLingering();
  const { count, depth } = nodeOf(own);
  return { isCancellationRequested, reason, timeRemaining, listeners: count, depth };
}
