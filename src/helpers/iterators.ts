import { checkDuration } from "../base/checks.js";
import type { Task, TokenLike } from "../core/index.js";
import { iterate } from "./loop/iterate.js";

type Items<T> = Iterable<T | PromiseLike<T>> | AsyncIterable<T>;

/**
 * Iterates over `source`, and throws as soon as `token` is cancelled, even while a read is stalled.
 * However the loop ends, `break` included, an unfinished source is closed exactly once.
 *
 * `source` may be a task that gives the items, such as an async generator function. It is called at
 * the first read, with a token that is cancelled if the loop ends before the items do.
 *
 * @example
 * const open = async (token: CancellationToken) =>
 *   (await fetch(url, { signal: token.signal })).body ?? [];
 * for await (const chunk of withCancellation(open, token)) console.log(chunk.length);
 */
export function withCancellation<T>(
  source: Items<T> | Task<Items<T>>,
  token: TokenLike,
): AsyncIterableIterator<T> {
  return iterate(source as Iterable<T>, token, { onCancellation: "throw" });
}

/**
 * The same as `withCancellation`, but the loop just ends when `token` is cancelled.
 *
 * @example
 * async function* ticks(token: CancellationToken) {
 *   for (;;) yield await delay(10, token).then(Date.now);
 * }
 * for await (const time of takeUntilCancelled(ticks, CancellationToken.timeout(50))) console.log(time);
 */
export function takeUntilCancelled<T>(
  source: Items<T> | Task<Items<T>>,
  token: TokenLike,
): AsyncIterableIterator<T> {
  return iterate(source as Iterable<T>, token, { onCancellation: "end" });
}

/**
 * The same as `withCancellation`, but it also throws a `TimeoutError` once a read has waited `ms`
 * milliseconds. The first read includes opening the source. The time that the loop spends on an item
 * does not count.
 *
 * @example
 * const open = async (token: CancellationToken) =>
 *   (await fetch(url, { signal: token.signal })).body ?? [];
 * for await (const chunk of withIdleTimeout(5000, open, token)) console.log(chunk.length);
 */
export function withIdleTimeout<T>(
  ms: number,
  source: Items<T> | Task<Items<T>>,
  token?: TokenLike,
): AsyncIterableIterator<T> {
  checkDuration("ms", ms);
  return iterate(source as Iterable<T>, token, { onCancellation: "throw", idleTimeout: ms });
}
