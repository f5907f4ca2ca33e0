import type { CancellationToken, Task } from "../../core/index.js";
import { checkSource, isSource, openReader, type Reader, type Source } from "./reader.js";

/** Reads the source that `task` gives. It calls the task at the first read, and never to close it. */
export function taskReader<T>(task: Task<Source<T>>, token: CancellationToken): Reader<T> {
  let opening: Promise<Source<T>> | undefined;
  let reader: Reader<T> | undefined;

  function readerOf(source: Source<T>): Reader<T> {
    checkSource("The result of source", source);
    return (reader ??= openReader(source));
  }

  /** The token may have been cancelled while the source was being opened. */
  function readOpened(opened: Reader<T>): ReturnType<Reader<T>["read"]> {
    token.throwIfCancellationRequested();
    return opened.read();
  }

  return {
    get isStream() {
      return reader?.isStream === true;
    },
    read() {
      if (reader) return reader.read();
      opening ??= new Promise((resolve) => {
        const result = task(token);
        // A source that is also a promise, as execa's is, is read and not awaited.
        if (isSource(result)) readerOf(result as Source<T>);
        else resolve(result);
      });
      return reader ? readOpened(reader) : opening.then((source) => readOpened(readerOf(source)));
    },
    close: (reason) =>
      reader ? reader.close(reason) : opening?.then((source) => readerOf(source).close(reason)),
  };
}
