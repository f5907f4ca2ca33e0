// The one loop behind the three iterators. It races each read against a token of its own, which is
// linked to the caller's. A `Reader` says how its kind of source differs.
//
// States, which only move down this list:
//   open      The source may have more. It is opened at the first read, or else to be closed.
//   stopped   The token was cancelled and the source closed. The consumer hears at its next read.
//   over      The consumer has been told of the end, or has left. Reads give `done`.
//
// Invariants:
// 1. The source is closed once, on the way out of `open`, unless it ended or failed by itself.
// 2. After a cancellation, a source that can be closed at once is closed by a listener. Any other is closed
//    when a read fails for it: the one that is pending, or else the next.
// 3. The token is cancelled by the caller's, by the idle timer, by leaving while a read is pending, and
//    by a task's reader. Any other way to `over` releases it. Either way, nothing stays registered.
// 4. Between reads, the token has the listener of 2 if the source is or may become a stream. Otherwise
//    nothing on it holds the loop, and it stays on its parents only under a deadline or by a weak link.
// 5. The idle timer runs only while a read is pending.

import { withCallerStack } from "../../base/stacks.js";
import {
  cancellationOf,
  CancellationToken,
  type CancellationTokenSource,
  isBareEcho,
  managedSource,
  nameOwnWaiters,
  stayLinked,
  type TokenLike,
} from "../../core/index.js";
import { ignore } from "../../shared/cancelling.js";
import { IdleTimer } from "./idle-timer.js";
import type { Read, Reader } from "./reader.js";

export interface Settings {
  onCancellation: "throw" | "end";
  idleTimeout?: number;
}

/**
 * Below a signal, linking for each read would cost more than all the rest. But a weak link costs as much
 * as several reads, so loops that are shorter than this do without.
 */
const LONG_LOOP = 32;

type Open<T> = (reading: CancellationTokenSource) => Reader<T>;

export class Loop<T> {
  readonly #open: Open<T>;
  readonly #onCancellation: Settings["onCancellation"];
  readonly #caller: CancellationToken;
  /** The source of the loop's own token. */
  readonly #reading: CancellationTokenSource;
  readonly #idle: IdleTimer | undefined;
  #state: "open" | "stopped" | "over" = "open";
  #reader: Reader<T> | undefined;
  #reads = 0;
  // eslint-disable-next-line no-unused-private-class-members -- The link lasts as long as this is held.
  #weakLink: unknown;
  /** Under a deadline a listener stays between reads, which keeps that timer and its place among the others. */
  #leaveDeadline: (() => void) | undefined;
  /** One that has failed stays counted, since the source may still be busy with it. */
  #pendingReads = 0;

  constructor(
    open: Open<T>,
    token: TokenLike,
    { onCancellation, idleTimeout = Infinity }: Settings,
  ) {
    this.#open = open;
    this.#onCancellation = onCancellation;
    this.#caller = CancellationToken.from(token);
    this.#reading = managedSource([this.#caller]);
    if (idleTimeout < Infinity) this.#idle = new IdleTimer(idleTimeout, this.#reading);
  }

  next(): Promise<IteratorResult<T>> {
    if (this.#state === "over") return Promise.resolve(done());
    const { token } = this.#reading;
    this.#pendingReads++;
    if (++this.#reads === LONG_LOOP) this.#weakLink = stayLinked(token);
    return token.racePromise(this.#read).then(this.#onStep, this.#onRejection);
  }

  async leave(value?: unknown): Promise<IteratorResult<T>> {
    const wasOpen = this.#state === "open";
    this.#state = "over";
    const closing = wasOpen ? this.#closeSource() : Promise.resolve();
    if (this.#pendingReads > 0) this.#reading.cancel();
    else this.#reading.dispose();
    // Closing may queue behind a pending read, so then it is not waited for at all.
    const stopWaiting = this.#pendingReads > 0 ? CancellationToken.Cancelled : this.#caller;
    await stopWaiting.racePromise(closing).catch((error: unknown) => {
      // Leaving cancels a task's token, so its source may well throw that cancellation.
      const hasFailed = !isBareEcho(error, this.#reading.token);
      if (hasFailed && !stopWaiting.isCancellationRequested) throw error;
    });
    return done(value);
  }

  readonly #read = (): Read<T> => {
    this.#idle?.start();
    return (this.#reader ?? this.#openSource()).read();
  };

  #openSource(): Reader<T> {
    const { token } = this.#reading;
    const reader = (this.#reader = this.#open(this.#reading));
    if (reader.listensBetweenReads) {
      token.onCancellationRequested(() => reader.closesAtOnce && this.#stop());
    } else if (token.timeRemaining < Infinity) {
      this.#leaveDeadline = token.onCancellationRequested(ignore);
    }
    token.throwIfCancellationRequested();
    return reader;
  }

  readonly #onStep = (step: IteratorResult<T>): IteratorResult<T> => {
    this.#pendingReads--;
    this.#idle?.stop();
    if (this.#leaveDeadline && this.#reading.token.timeRemaining === Infinity) {
      this.#leaveDeadline();
      this.#leaveDeadline = undefined;
    }
    if (step.done) {
      this.#state = "over";
      this.#reading.dispose();
    } else if (this.#pendingReads > 0 && this.#state === "open") {
      this.#idle?.start();
    }
    return step;
  };

  readonly #onRejection = (error: unknown): IteratorResult<T> => {
    const { token } = this.#reading;
    this.#idle?.stop();
    if (!token.isCancellationRequested || error !== cancellationOf(token)) this.#fail(error);
    this.#stop();
    const shouldThrow = this.#onCancellation === "throw" && this.#state !== "over";
    this.#state = "over";
    if (!shouldThrow) return done();
    if (this.#idle) nameOwnWaiters(token, this.#caller, this.#onRejection);
    throw withCallerStack(error, this.#onRejection);
  };

  #fail(error: unknown): never {
    this.#state = "over";
    this.#reader?.onFailure?.(error);
    this.#reading.dispose();
    throw error;
  }

  /** After a cancellation, nobody waits for the closing or hears of its error. */
  #stop(): void {
    if (this.#state !== "open") return;
    this.#state = "stopped";
    this.#closeSource().catch(ignore);
  }

  async #closeSource(): Promise<void> {
    await (this.#reader ?? this.#open(this.#reading)).close(this.#reading.token);
  }
}

function done(value?: unknown): IteratorReturnResult<unknown> {
  return { done: true, value };
}
