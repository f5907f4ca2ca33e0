import { CancellationError, cancellationOf, originOf, toText } from "../base/errors.js";
import { chainOf, isCancellation, isCancelledCall } from "./is-cancellation.js";
import { CancellationToken, nodeOf, type TokenLike } from "./token.js";

/**
 * Whether work stopped with this error because `token` was cancelled: what a `catch` should ask
 * before it ignores one. It is false while the token is live, sees the token's error through any
 * chain of `cause`, and is false for a cancelkit error of another origin, such as a lower layer's
 * timeout. For an error that names no origin it says what `isCancellation` does. It also knows how
 * a language server, gRPC and MCP's client answer a call that was cancelled.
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
  if (holdsErrorOf(error, own)) return true;
  if (chainOf(error).some((link) => link instanceof CancellationError)) return false;
  return isCancellation(error) || isCancelledCall(error);
}

/** @internal Whether the error of a cancelled token is `error`, or on its chain of causes. */
export function holdsErrorOf(error: unknown, token: CancellationToken): boolean {
  const thrown: unknown[] = [cancellationOf(token)];
  // What was given the signal itself throws its reason, whatever that is.
  if (nodeOf(token).cause!.isFromSignal && token.reason !== undefined) thrown.push(token.reason);
  return chainOf(error).some((link) =>
    thrown.some(
      (each) =>
        originOf(each) === originOf(link) || isCloneOf(each, link) || isQuotedByMcp(each, link),
    ),
  );
}

/** workerd's `fetch` throws a clone of the signal's reason, which has lost its class. */
function isCloneOf(original: unknown, error: unknown): boolean {
  if (!(original instanceof CancellationError) || error instanceof CancellationError) return false;
  const { name, message, code } = Object(error) as Record<string, unknown>;
  return name === original.name && message === original.message && code === original.code;
}

/** MCP's client has one code for an aborted call and for its own timeout. Only the text differs. */
function isQuotedByMcp(reason: unknown, error: unknown): boolean {
  const { code, message } = Object(error) as Record<string, unknown>;
  return code === -32001 && `: ${toText(message)}`.endsWith(`: ${toText(reason)}`);
}
