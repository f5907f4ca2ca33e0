import { wrongArgument } from "../../base/checks.js";
import { asyncIteratorKey } from "../../base/shapes.js";
import type { Task, TokenLike } from "../../core/index.js";
import { ignore } from "../../shared/cancelling.js";
import { Loop, type Settings } from "./loop.js";
import { isItems, openReader, type Items } from "./items.js";
import { taskReader } from "./task-reader.js";

/** The iterator that users get. It is no async generator, whose `return` would queue behind a stalled read. */
export function iterate<T>(
  source: Items<T> | Task<Items<T>>,
  token: TokenLike,
  settings: Settings,
): AsyncIterableIterator<T> {
  if (!isItems(source) && typeof source !== "function") {
    const expected = "an iterable, or a function that opens one, like (token) => open(token)";
    throw wrongArgument("source", source, expected);
  }
  const loop = new Loop<T>(
    isItems(source) ? () => openReader(source) : (reading) => taskReader(source, reading),
    token,
    settings,
  );
  const key: typeof Symbol.asyncIterator = asyncIteratorKey();
  return {
    [key]() {
      return this;
    },
    next: () => loop.next(),
    return: (value) => loop.leave(value),
    // As when a loop's body throws, that error wins over one from closing.
    async throw(error) {
      await loop.leave().catch(ignore);
      throw error;
    },
  };
}
