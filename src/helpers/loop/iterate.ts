// The one loop behind the three iterators. It is no async generator, whose `return` would queue behind
// a stalled read.

import { wrongArgument } from "../../base/checks.js";
import { cancellationOf } from "../../base/errors.js";
import { asyncIteratorKey } from "../../base/shapes.js";
import { explain } from "../../base/stacks.js";
import {
  CancellationToken,
  failuresIn,
  nameOwnWaiters,
  noteFailure,
  type Task,
  type TokenLike,
} from "../../core/index.js";
import { cancelUnattended, ignore, link } from "../../shared/cancelling.js";
import { IdleTimer } from "./idle-timer.js";
import { ReadListener } from "./read-listener.js";
import { isSource, openReader, type Reader, type Source } from "./reader.js";
import { taskReader } from "./task-reader.js";

export function iterate<T>(
  source: Source<T> | Task<Source<T>>,
  token: TokenLike,
  onCancellation: "throw" | "end",
  idleTimeout = Infinity,
): AsyncIterableIterator<T> {
  const isTask = !isSource(source);
  if (isTask && typeof source !== "function") {
    const expected = "an iterable, or a function that opens one, like (token) => open(token)";
    throw wrongArgument("source", source, expected);
  }
  const caller = CancellationToken.from(token);
  /** Ends pending reads, for the caller's token, for `return` and for the idle timeout. A task gets it. */
  const reading = link(caller);
  const idle = idleTimeout < Infinity ? new IdleTimer(idleTimeout, reading) : undefined;
  const listener = new ReadListener(reading.token);
  let reader: Reader<T> | undefined;
  let pendingReads = 0;
  /** Whether the source has finished, failed or been closed. */
  let isClosed = false;
  /** Whether the consumer has been told of the end, or has left. */
  let isOver = false;

  const done = (value?: unknown): IteratorResult<T> => ({ done: true, value });
  const open = (): Reader<T> => (isTask ? taskReader(source, reading.token) : openReader(source));

  async function close(): Promise<void> {
    if (isClosed) return;
    isClosed = true;
    // The token goes first, so that a stalled generator wakes.
    if (isTask) cancelUnattended(reading, "The loop was left");
    await (reader ?? open()).close(cancellationOf(reading.token));
  }

  function abandon(): void {
    close().catch(ignore);
  }

  /** Any other source is closed when a read fails: the one that is pending, or else the next. */
  function abandonStream(): void {
    if (reader!.isStream) abandon();
  }

  function read(): ReturnType<Reader<T>["read"]> {
    idle?.start();
    if (!reader) {
      reader = open();
      if (isTask || reader.isStream) reading.token.onCancellationRequested(abandonStream);
      reading.token.throwIfCancellationRequested();
    }
    if (!isTask && !reader.isStream) listener.start();
    return reader.read();
  }

  function onRead(step: IteratorResult<T>): IteratorResult<T> {
    pendingReads--;
    idle?.stop();
    if (step.done) {
      isClosed = isOver = true;
      reading.dispose();
    } else if (pendingReads > 0) {
      if (!isClosed) idle?.start();
    } else {
      listener.stop();
    }
    return step;
  }

  function onSourceFailure(error: unknown): never {
    isClosed = isOver = true;
    if (isTask) {
      noteFailure(error, reading.token);
      cancelUnattended(reading, error);
    }
    reading.dispose();
    throw error;
  }

  function onFailure(error: unknown): IteratorResult<T> {
    idle?.stop();
    if (!reading.isCancellationRequested || error !== cancellationOf(reading.token)) {
      onSourceFailure(error);
    }
    abandon();
    const wasOver = isOver;
    isOver = true;
    if (onCancellation === "end" || wasOver) return done();
    if (idle) nameOwnWaiters(reading.token, caller);
    throw explain(error, onFailure);
  }

  async function leave(value?: unknown): Promise<IteratorResult<T>> {
    isOver = true;
    const closing = close();
    if (pendingReads > 0) reading.cancel();
    else reading.dispose();
    const patience = pendingReads > 0 ? CancellationToken.Cancelled : caller;
    await patience.racePromise(closing).catch((error: unknown) => {
      // A task's source may answer with the cancellation that leaving has just caused.
      const isAnswer = failuresIn(error, reading.token).length === 0;
      if (!patience.isCancellationRequested && !isAnswer) throw error;
    });
    return done(value);
  }

  const key: typeof Symbol.asyncIterator = asyncIteratorKey();
  return {
    [key]() {
      return this;
    },
    next() {
      if (isOver) return Promise.resolve(done());
      pendingReads++;
      const isPlain = pendingReads === 1 && reader?.isGenerator;
      const step = isPlain ? listener.race(read) : reading.token.racePromise(read);
      return step.then(onRead, onFailure);
    },
    return: leave,
    // As when a loop's body throws, that error wins over one from closing.
    async throw(error) {
      await leave().catch(ignore);
      throw error;
    },
  };
}
