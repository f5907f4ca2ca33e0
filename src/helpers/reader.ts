// One way to read and close iterables, Node streams and web streams.

import { isThenable, wrongArgument } from "../core/checks.js";
import { hasMethods, isIterable } from "../shared/arguments.js";
import { ignore } from "../shared/cancelling.js";

export type Source<T> = Iterable<T> | AsyncIterable<T>;

export interface Reader<T> {
  read(): IteratorResult<T> | PromiseLike<IteratorResult<T>>;
  /** Closes an unfinished source. It is idle if it has been read from and no read is pending. */
  close(isIdle: boolean, reason: unknown): unknown;
}

interface NodeStream {
  readonly destroyed: boolean;
  destroy(): void;
  on(name: "error", listener: () => void): void;
}

export function isAsyncSource(source: unknown): source is AsyncIterable<unknown> {
  return hasMethods(source, Symbol.asyncIterator) || hasMethods(source, "getReader");
}

export function checkSource(name: string, source: unknown): void {
  if (isIterable(source) || isAsyncSource(source)) return;
  throw wrongArgument(name, source, "an iterable or an async iterable");
}

export function openReader<T>(source: Source<T>): Reader<T> {
  if (hasMethods(source, "getReader"))
    return webStreamReader(source as unknown as ReadableStream<T>);
  if (!isAsyncSource(source)) return syncReader(source[Symbol.iterator]());
  const iterator = (source as AsyncIterable<T>)[Symbol.asyncIterator]();
  const stream = hasMethods(source, "pipe", "destroy") ? (source as unknown as NodeStream) : null;
  return {
    read: () => iterator.next(),
    close(isIdle) {
      // A Node stream's iterator closes the stream only between reads, and not before the first.
      if (stream && !isIdle && !stream.destroyed) {
        stream.on("error", ignore);
        stream.destroy();
      }
      return iterator.return?.();
    },
  };
}

/** A web stream's iterator waits for a pending read before it closes. Its reader does not. */
function webStreamReader<T>(stream: ReadableStream<T>): Reader<T> {
  const reader = stream.getReader();
  return {
    async read() {
      let isOver = true;
      try {
        const step = await reader.read();
        isOver = step.done;
        return step as IteratorResult<T>;
      } finally {
        if (isOver) reader.releaseLock();
      }
    },
    close(_isIdle, reason) {
      const closing = reader.cancel(reason);
      reader.releaseLock();
      return closing;
    },
  };
}

/** Awaits the values, as `for await` does, so that a stalled promise among them is raced too. */
function syncReader<T>(iterator: Iterator<T>): Reader<T> {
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
