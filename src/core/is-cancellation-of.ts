import { CancellationError, cancellationOf, originOf } from "../base/errors.js";
import { chainOf, isCancellation } from "./is-cancellation.js";
import { CancellationToken, type TokenLike } from "./token.js";

/**
 * Whether work stopped with this error because `token` was cancelled: what a `catch` should ask
 * before it ignores one. It is false while the token is live, sees the token's error through any
 * chain of `cause`, and is false for a cancelkit error of another origin, such as a lower layer's
 * timeout. For an error that names no origin it says what `isCancellation` does.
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
  if (!CancellationToken.from(token).isCancellationRequested) return false;
  if (holdsErrorOf(error, token)) return true;
  return isCancellation(error) && !chainOf(error).some((link) => link instanceof CancellationError);
}

/** @internal Whether the error of a cancelled token is `error`, or on its chain of causes. */
export function holdsErrorOf(error: unknown, token: TokenLike): boolean {
  const own = CancellationToken.from(token);
  const origins = [originOf(cancellationOf(own))];
  // What was given the signal itself throws its reason, whatever that is.
  if ("aborted" in token! && own.reason !== undefined && token.reason === own.reason) {
    origins.push(own.reason);
  }
  return chainOf(error).some((link) => origins.includes(originOf(link)));
}
