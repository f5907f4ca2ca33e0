// One way to read and close iterables, Node streams and web streams.

import { wrongArgument } from "../../base/checks.js";
import { asyncIteratorKey, hasMethods, isIterable, isThenable } from "../../base/shapes.js";
import { ignore } from "../../shared/cancelling.js";

export type Source<T> = Iterable<T> | AsyncIterable<T>;

export interface Reader<T> {
  /** A stream can be closed at any moment. A generator must not be while the loop uses its item. */
  readonly isStream: boolean;
  /** Whether it reads the engine's own async generator, which gives a new promise for each read. */
  readonly isGenerator?: boolean;
  read(): IteratorResult<T> | PromiseLike<IteratorResult<T>>;
  /** Closes an unfinished source. */
  close(reason: unknown): unknown;
}

interface NodeStream<T> extends AsyncIterable<T> {
  readonly destroyed: boolean;
  /** These two are on the request of an HTTP server. */
  readonly method?: unknown;
  socket?: unknown;
  iterator(options: { destroyOnReturn: boolean }): AsyncIterator<T>;
  destroy(): void;
  on(name: "error", listener: () => void): void;
}

export function isAsyncSource(source: unknown): source is AsyncIterable<unknown> {
  return hasMethods(source, asyncIteratorKey()) || hasMethods(source, "getReader");
}

export function isSource(source: unknown): source is Source<unknown> {
  return isIterable(source) || isAsyncSource(source);
}

export function checkSource(name: string, source: unknown): void {
  if (isSource(source)) return;
  throw wrongArgument(name, source, "an iterable or an async iterable");
}

export function openReader<T>(source: Source<T>): Reader<T> {
  if (hasMethods(source, "getReader"))
    return webStreamReader(source as unknown as ReadableStream<T>);
  if (!isAsyncSource(source)) return syncReader(source[Symbol.iterator]());
  if (hasMethods(source, "pipe", "destroy")) return nodeStreamReader(source as NodeStream<T>);
  return iteratorReader((source as AsyncIterable<T>)[asyncIteratorKey()]());
}

function iteratorReader<T>(iterator: AsyncIterator<T>): Reader<T> {
  return {
    isStream: false,
    isGenerator: Object(iterator)[Symbol.toStringTag] === "AsyncGenerator",
    read: () => iterator.next(),
    close: () => iterator.return?.(),
  };
}

function nodeStreamReader<T>(stream: NodeStream<T>): Reader<T> {
  // A gRPC or HTTP/2 server has yet to reply on this stream, and the reply is what ends it.
  if (hasMethods(stream, "iterator", "sendMetadata") || hasMethods(stream, "iterator", "respond")) {
    return iteratorReader(stream.iterator({ destroyOnReturn: false }));
  }
  const iterator = stream[asyncIteratorKey()]();
  let hasStarted = false;
  let pendingReads = 0;
  return {
    isStream: true,
    read() {
      hasStarted = true;
      pendingReads++;
      return iterator.next().finally(() => pendingReads--);
    },
    close() {
      // Its iterator closes the stream only between reads, and not before the first.
      if (!hasStarted || pendingReads > 0) destroy(stream);
      return iterator.return?.();
    },
  };
}

function destroy(stream: NodeStream<unknown>): void {
  // Also if its signal has just destroyed it, since that error is still to be emitted.
  stream.on("error", ignore);
  if (stream.destroyed) return;
  // An HTTP/1 server's request would take down its socket, which the response still needs.
  const { socket } = stream;
  const spareSocket = typeof stream.method === "string" && Object.keys(stream).includes("socket");
  if (spareSocket) stream.socket = null;
  stream.destroy();
  if (spareSocket) stream.socket = socket;
}

/** A web stream's iterator waits for a pending read before it closes. Its reader does not. */
function webStreamReader<T>(stream: ReadableStream<T>): Reader<T> {
  const reader = stream.getReader();
  return {
    isStream: true,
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
    close(reason) {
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
    isStream: false,
    read() {
      const step = iterator.next();
      return !step.done && isThenable(step.value) ? settled(step.value) : step;
    },
    close,
  };
}
