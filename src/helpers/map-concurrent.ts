import { checkCount, checkFunction, checkOptions } from "../base/checks.js";
import { cancellationOf, type CancellationToken, type TokenLike } from "../core/index.js";
import { feed } from "./internal/feed.js";
import { Scope } from "./internal/scope.js";
import { givenToken } from "./internal/token-in-options.js";
import { checkItems, isAsyncItems } from "./loop/items.js";

/**
 * Maps `items`, at most `concurrency` at a time, and gives the results in order. It takes an item
 * only when a slot is free. A failure or a cancellation closes the source, cancels the running
 * calls and, once they have ended, is thrown. `failuresOf` gives their failures too, and that of closing.
 *
 * @example
 * const pages = await mapConcurrent(
 *   ["a", "b", "c"],
 *   async (name, token) => (await fetch(`${url}/${name}`, { signal: token.signal })).text(),
 *   { concurrency: 2 },
 *   token,
 * );
 */
export async function mapConcurrent<I, O>(
  items: Iterable<I> | AsyncIterable<I>,
  map: (item: I, token: CancellationToken) => O | PromiseLike<O>,
  options: { concurrency: number },
  token?: TokenLike,
): Promise<O[]> {
  checkItems("items", items);
  checkFunction("map", map);
  checkOptions(options, "{ concurrency: 8 }");
  const { concurrency } = options;
  checkCount("options.concurrency", concurrency);
  const scope = new Scope(givenToken(token, options));
  const own = scope.token;
  const results: (O | undefined)[] = [];

  function start(item: I): void {
    const index = results.push(undefined) - 1;
    try {
      own.throwIfCancellationRequested();
      scope.track(map(item, own), (value) => (results[index] = value));
    } catch (error) {
      scope.fail(error);
    }
  }

  try {
    // With a token that is already cancelled, this branch closes the source without reading it.
    if (isAsyncItems(items) || own.isCancellationRequested) {
      await feed(scope, items, concurrency, start);
    } else {
      for (const item of items) {
        start(item);
        if (scope.running >= concurrency) await scope.nextEnd();
        // Once the last item has started, the results can still be delivered after a cancellation.
        if (own.isCancellationRequested && results.length !== sizeOf(items)) {
          scope.fail(cancellationOf(own));
          // Not a `throw`, which would hide an error from closing.
          break;
        }
      }
    }
  } catch (error) {
    scope.fail(error);
  }
  await scope.join(results);
  scope.throwIfFailed();
  return results as O[];
}

function sizeOf(items: Iterable<unknown>): number | undefined {
  const { length, size } = items as { length?: number; size?: number };
  return length ?? size;
}
