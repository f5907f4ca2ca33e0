import { type CancellationTokenSource, noteFailure, type Task } from "../../core/index.js";
import { cancelUnattended } from "../../shared/cancelling.js";
import type { Read, Reader } from "./reader.js";
import { checkItems, isItems, openReader, type Items } from "./items.js";

/**
 * Reads the source that `task` gives. It calls the task at the first read, and never to close it. The
 * task gets the loop's token, which is cancelled whenever the source does not reach its end.
 */
export function taskReader<T>(task: Task<Items<T>>, reading: CancellationTokenSource): Reader<T> {
  const { token } = reading;
  let opening: Promise<Items<T>> | undefined;
  let reader: Reader<T> | undefined;

  function readerOf(source: Items<T>): Reader<T> {
    checkItems("The result of source", source);
    return (reader ??= openReader(source));
  }

  /** The token may have been cancelled while the source was being opened. */
  function readOpened(opened: Reader<T>): Read<T> {
    token.throwIfCancellationRequested();
    return opened.read();
  }

  return {
    listensBetweenReads: true,
    get closesAtOnce() {
      return reader?.closesAtOnce;
    },
    read() {
      if (reader) return reader.read();
      opening ??= new Promise((resolve) => {
        const result = task(token);
        // A source that is also a promise, as execa's is, is read and not awaited.
        if (isItems(result)) readerOf(result as Items<T>);
        else resolve(result);
      });
      return reader ? readOpened(reader) : opening.then((source) => readOpened(readerOf(source)));
    },
    close() {
      // The token goes first, so that a stalled generator wakes.
      cancelUnattended(reading, "The loop was left");
      return reader
        ? reader.close(token)
        : opening?.then((source) => readerOf(source).close(token));
    },
    onFailure(error) {
      noteFailure(error, token);
      cancelUnattended(reading, error);
    },
  };
}
