import { cancellationOf } from "../base/errors.js";
import { asyncIteratorKey } from "../base/shapes.js";
import { explain } from "../base/stacks.js";
import { CancellationToken, type TokenLike } from "../core/index.js";
import { ignore, link } from "../shared/cancelling.js";
import { checkSource, openReader, type Reader, type Source } from "./internal/reader.js";

/**
 * Iterates over `source`, and throws as soon as `token` is cancelled, even while a read is stalled.
 * However the loop ends, `break` included, an unfinished source is closed exactly once.
 *
 * @example
 * const { body } = await fetch(url, { signal: token.signal });
 * for await (const chunk of withCancellation(body!, token)) console.log(chunk.length);
 */
export function withCancellation<T>(
  source: Iterable<T | PromiseLike<T>> | AsyncIterable<T>,
  token: TokenLike,
): AsyncIterableIterator<T> {
  return iterate(source as Source<T>, token, true);
}

/**
 * The same as `withCancellation`, but the loop just ends when `token` is cancelled.
 *
 * @example
 * const { body } = await fetch(url, { signal: token.signal });
 * const chunks = [];
 * for await (const chunk of takeUntilCancelled(body!, CancellationToken.timeout(500))) {
 *   chunks.push(chunk);
 * }
 */
export function takeUntilCancelled<T>(
  source: Iterable<T | PromiseLike<T>> | AsyncIterable<T>,
  token: TokenLike,
): AsyncIterableIterator<T> {
  return iterate(source as Source<T>, token, false);
}

// Not an async generator, whose `return` would queue behind a stalled read.
function iterate<T>(
  source: Source<T>,
  token: TokenLike,
  throws: boolean,
): AsyncIterableIterator<T> {
  checkSource("source", source);
  const caller = CancellationToken.from(token);
  /** Ends pending reads, for the caller's token and for `return`. */
  const reading = link(caller);
  let reader: Reader<T> | undefined;
  let pendingReads = 0;
  /** Under a deadline the link stays between reads, which keeps its timer and its place in the order. */
  let unlink: (() => void) | undefined;
  /** Whether the source has finished, failed or been closed. */
  let isClosed = false;
  /** Whether the consumer has been told of the end, or has left. */
  let isOver = false;

  const done = (value?: unknown): IteratorResult<T> => ({ done: true, value });

  async function close(): Promise<void> {
    if (isClosed) return;
    isClosed = true;
    await (reader ?? openReader(source)).close(cancellationOf(caller));
  }

  function abandon(): void {
    close().catch(ignore);
  }

  function read(): ReturnType<Reader<T>["read"]> {
    if (!reader) {
      reader = openReader(source);
      // Any other source is closed when a read fails: the one that is pending, or else the next.
      if (reader.isStream) reading.token.onCancellationRequested(abandon);
      reading.token.throwIfCancellationRequested();
    }
    if (!reader.isStream) unlink ??= reading.token.onCancellationRequested(ignore);
    return reader.read();
  }

  function onSourceEnd(): void {
    isClosed = isOver = true;
    reading.dispose();
  }

  function onRead(step: IteratorResult<T>): IteratorResult<T> {
    pendingReads--;
    if (step.done) onSourceEnd();
    else if (unlink && pendingReads === 0 && reading.token.timeRemaining === Infinity) {
      unlink();
      unlink = undefined;
    }
    return step;
  }

  function onFailure(error: unknown): IteratorResult<T> {
    if (!reading.isCancellationRequested || error !== cancellationOf(reading.token)) {
      onSourceEnd();
      throw error;
    }
    abandon();
    const wasOver = isOver;
    isOver = true;
    if (throws && !wasOver) throw explain(error, onFailure);
    return done();
  }

  async function leave(value?: unknown): Promise<IteratorResult<T>> {
    isOver = true;
    const closing = close();
    if (pendingReads > 0) reading.cancel();
    else reading.dispose();
    const patience = pendingReads > 0 ? CancellationToken.Cancelled : caller;
    await patience.racePromise(closing).catch((error: unknown) => {
      if (!patience.isCancellationRequested) throw error;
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
      return reading.token.racePromise(read).then(onRead, onFailure);
    },
    return: leave,
    // As when a loop's body throws, that error wins over one from closing.
    async throw(error) {
      await leave().catch(ignore);
      throw error;
    },
  };
}
