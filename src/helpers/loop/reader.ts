// What the loop needs of a source, and the readers of plain iterators.

import { isThenable } from "../../base/shapes.js";
import type { CancellationToken } from "../../core/index.js";

export type Read<T> = IteratorResult<T> | PromiseLike<IteratorResult<T>>;

export interface Reader<T> {
  /** Whether the loop has to hear of a cancellation while no read is pending. */
  readonly listensBetweenReads?: boolean;
  /** A stream can be closed at any moment. A generator must not be while the consumer uses its item. */
  readonly closesAtOnce?: boolean;
  read(): Read<T>;
  /** Closes an unfinished source. `token` is the loop's, which may be cancelled. */
  close(token: CancellationToken): unknown;
  /** Called in place of `close` when a read has failed by itself. */
  onFailure?(error: unknown): void;
}

export function iteratorReader<T>(iterator: AsyncIterator<T>): Reader<T> {
  return {
    read: () => iterator.next(),
    close: () => iterator.return?.(),
  };
}

/** Awaits the values, as `for await` does, so that a stalled promise among them is raced too. */
export function syncReader<T>(iterator: Iterator<T>): Reader<T> {
  let isClosed = false;
  function close(): void {
    if (isClosed) return;
    isClosed = true;
    iterator.return?.();
  }
  async function settled(promise: PromiseLike<unknown>): Promise<IteratorResult<T>> {
    try {
      return { done: false, value: (await promise) as T };
    } catch (error) {
      close();
      throw error;
    }
  }
  return {
    read() {
      const step = iterator.next();
      return !step.done && isThenable(step.value) ? settled(step.value) : step;
    },
    close,
  };
}
