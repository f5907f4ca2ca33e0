import { CancellationToken, type TokenLike } from "./token.js";
import { judge } from "./verdict.js";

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
  return ["own", "foreign timeout"].includes(judge(error, CancellationToken.from(token)));
}
