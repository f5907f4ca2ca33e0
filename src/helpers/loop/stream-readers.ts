// Node streams and web streams, which can be closed at any moment, also during a stalled read.

import { asyncIteratorKey, hasMethods } from "../../base/shapes.js";
import { ignore } from "../../shared/cancelling.js";
import { cancellationOf } from "../../core/index.js";
import { iteratorReader, type Reader } from "./reader.js";

export interface NodeStream<T> extends AsyncIterable<T> {
  readonly destroyed: boolean;
  /** These two are on the request of an HTTP server. */
  readonly method?: unknown;
  socket?: unknown;
  iterator(options: { destroyOnReturn: boolean }): AsyncIterator<T>;
  destroy(): void;
  on(name: "error", listener: () => void): void;
}

export function nodeStreamReader<T>(stream: NodeStream<T>): Reader<T> {
  // A gRPC or HTTP/2 server has yet to reply on this stream, and the reply is what ends it.
  if (hasMethods(stream, "iterator", "sendMetadata") || hasMethods(stream, "iterator", "respond")) {
    return iteratorReader(stream.iterator({ destroyOnReturn: false }));
  }
  const iterator = stream[asyncIteratorKey()]();
  let hasStarted = false;
  let pendingReads = 0;
  return {
    listensBetweenReads: true,
    closesAtOnce: true,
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
export function webStreamReader<T>(stream: ReadableStream<T>): Reader<T> {
  const reader = stream.getReader();
  return {
    listensBetweenReads: true,
    closesAtOnce: true,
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
    close(token) {
      const closing = reader.cancel(cancellationOf(token));
      reader.releaseLock();
      return closing;
    },
  };
}
