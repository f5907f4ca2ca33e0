import {
  type CancellationToken,
  type CancellationTokenSource,
  type EditorTokenLike,
  lastingListenersOn,
  managedSource,
} from "../core/index.js";
import { ignore } from "../shared/cancelling.js";
import type { AbortListeners } from "./abort-listeners.js";
import { placeOf } from "./callers.js";

const REASON = "Cancelled by checkCancellable";

/** Something that the task registered at or below the token. */
export interface Registration {
  readonly token: CancellationToken;
  readonly caller: Error;
  isOver: boolean;
}

/**
 * The token under test. It is linked to a foreign token of ours, which every read at or below it has
 * to ask. That shows each use, a helper's too, at no cost to tokens that are not under test.
 */
export class Subject {
  readonly token: CancellationToken;
  readonly registrations: Registration[] = [];
  /** By the token whose signal they are on. */
  readonly abortListeners = new Map<CancellationToken, AbortListeners>();
  /** Promises whose value goes to an `onLate` if it comes after the cancellation. */
  readonly lateWork: Promise<unknown>[] = [];
  uses = 0;
  isCancelled = false;
  hasSignal = false;
  listenerError: AggregateError | undefined;
  readonly #source: CancellationTokenSource;
  readonly #onUse: (use: number) => void;
  #hasJustUsedSignal = false;
  /** While we ourselves read: whether that has reached the foreign token. */
  #ownRead: { hasReached: boolean } | undefined;

  constructor(onUse: (use: number) => void) {
    this.#onUse = onUse;
    const ask = (): boolean => {
      if (this.#ownRead) this.#ownRead.hasReached = true;
      else this.use();
      return this.isCancelled;
    };
    const foreign: EditorTokenLike = {
      get isCancellationRequested() {
        return ask();
      },
      reason: REASON,
      onCancellationRequested: () => ({ dispose: ignore }),
    };
    this.#source = this.#uncounted(() => managedSource([foreign]));
    this.token = this.#source.token;
  }

  use(): void {
    if (!this.isCancelled) this.#onUse(++this.uses);
  }

  /**
   * A signal cannot read as aborted before its listeners have run, so a cancellation just before a look
   * runs them. But not straight after another look, or after the task has added a listener: no abort can
   * come between the two, and `fetch` relies on that.
   */
  useSignal(isLook: boolean): void {
    this.use();
    if (this.#hasJustUsedSignal) return;
    this.#hasJustUsedSignal = true;
    void Promise.resolve().then(() => (this.#hasJustUsedSignal = false));
    if (this.isCancelled && isLook) this.cancel();
  }

  /** As when a deadline passes: it reads as cancelled at once, and its listeners run later. */
  cancelQuietly(): void {
    this.isCancelled = true;
  }

  cancel(): void {
    this.isCancelled = true;
    try {
      this.#source.cancel();
    } catch (error) {
      this.listenerError = error as AggregateError;
    }
  }

  /** Whether `token` is this one, or a live one linked below it. */
  reaches(token: CancellationToken): boolean {
    return this.#uncounted(() => !token.isCancellationRequested && this.#ownRead!.hasReached);
  }

  /** Where each was added, of those on the signals that this token can still abort. */
  abortListenersLeft(): Error[] {
    return [...this.abortListeners].flatMap(([token, each]) =>
      this.reaches(token) ? each.left() : [],
    );
  }

  /** Says what is left on the token, if anything. A cancellation clears it, and so hides every leak. */
  leaks(): string | undefined {
    const listeners = this.#uncounted(() => lastingListenersOn(this.token));
    const count = listeners - (this.hasSignal ? 1 : 0);
    if (this.isCancelled) return undefined;
    if (count > 0) {
      const left = this.registrations.filter(({ token, isOver }) => !isOver && this.reaches(token));
      const what = count === 1 ? "1 listener or link" : `${count} listeners or links`;
      const advice =
        "Unregister each listener, and dispose each linked source, when the work is over.";
      return `The task left ${what} on the token. ${advice}${placesOf(left.map(({ caller }) => caller))}`;
    }
    const callers = this.abortListenersLeft();
    if (callers.length === 0) return undefined;
    const what = callers.length === 1 ? "1 abort listener" : `${callers.length} abort listeners`;
    const isOwn = this.abortListeners.get(this.token)?.left().length;
    const whose = isOwn ? "the token's" : "a linked token's";
    const advice =
      "Remove each one when the work is over. If a library added it, call that library inside runWithTimeout, with the signal of the token that you get there.";
    return `The task left ${what} on ${whose} signal. ${advice}${placesOf(callers)}`;
  }

  #uncounted<T>(read: () => T): T {
    const outer = this.#ownRead;
    this.#ownRead = { hasReached: false };
    try {
      return read();
    } finally {
      this.#ownRead = outer;
    }
  }
}

function placesOf(callers: Error[]): string {
  return [
    ...new Set(callers.map((caller) => `\n  Registered ${placeOf(caller) ?? "in a helper"}`)),
  ].join("");
}
