import { CancellationToken, type TokenLike } from "./token.js";
import { judge } from "./verdict.js";

/**
 * Whether work stopped with this error because `token` was cancelled. Ask this in a `catch` to decide
 * what to do next, and `failuresOf` to decide what to log. It is false if the token is not cancelled, and
 * for the error of another cancelkit token, such as an inner timeout. It finds the token's error anywhere
 * in a chain of `cause`.
 *
 * Once the token is cancelled, it is also true of errors that do not say whose they are: other libraries'
 * aborts, an inner `AbortSignal.timeout`, how a language server, gRPC, Connect and MCP answer a cancelled
 * call, and how Node reports a stream that was cut off. Those answers and cut-offs stay failures if they
 * came out of a helper's task before its token was cancelled. A `SuppressedError` counts if both of its
 * halves do. With linked tokens, ask about the outer one first.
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
