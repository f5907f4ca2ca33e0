import { checkCount, checkTask, detached } from "../base/checks.js";
import { append, type List, type ListItem, remove } from "../base/list.js";
import { withCallerStack } from "../base/stacks.js";
import {
  cancellationOf,
  CancellationToken,
  noteFailure,
  type Task,
  type TokenLike,
} from "../core/index.js";
import { fromCallback } from "./from-callback.js";
import { Silence, watchCaller } from "./internal/caller.js";

interface Waiter extends ListItem<Waiter> {
  wake(hasSlot: boolean): void;
}

/**
 * Runs at most `concurrency` tasks at a time, in the order they came. A task that waits for another
 * task of the same limiter can deadlock.
 *
 * @example
 * const limiter = new Limiter(4);
 * await limiter.run(async (token) => (await fetch(url, { signal: token.signal })).text(), token);
 */
export class Limiter {
  readonly #concurrency: number;
  readonly #queue: List<Waiter> = { first: undefined, count: 0 };
  readonly #onIdle = new Set<() => void>();
  #active = 0;
  /** Tasks that hold a slot and start in a microtask. A newcomer must not start ahead of them. */
  #starting = 0;

  constructor(concurrency: number) {
    checkCount("concurrency", concurrency);
    this.#concurrency = concurrency;
  }

  /** @internal Keeps Vue from proxying it, as on `CancellationToken`. */
  get [Symbol.toStringTag](): string {
    return "Limiter";
  }

  /** How many tasks hold a slot. */
  get activeCount(): number {
    return this.#active;
  }

  /** How many tasks wait for one. */
  get pendingCount(): number {
    return this.#queue.count;
  }

  /**
   * Runs `task` when a slot is free, and settles as it does. If `token` is cancelled, a queued task
   * leaves at once, and a running one keeps its slot until it has ended.
   */
  async run<T>(task: Task<T>, token?: TokenLike): Promise<T> {
    if (!(this instanceof Limiter)) throw detached("limiter.run");
    checkTask("task", task);
    const own = CancellationToken.from(token);
    own.throwIfCancellationRequested();
    if (this.#active < this.#concurrency && this.#starting === 0) {
      this.#active++;
    } else {
      while (!(await this.#waitForSlot(own))) own.throwIfCancellationRequested();
      this.#starting--;
    }
    const caller = watchCaller(this.#release);
    try {
      // The token may have been cancelled since the slot was handed over.
      own.throwIfCancellationRequested();
      return await task(own);
    } catch (error) {
      throw toThrow(error, own);
    } finally {
      if (caller.leave()) this.#release();
    }
  }

  /** Resolves when no task is running or queued, or rejects as soon as `token` is cancelled. */
  whenIdle(token?: TokenLike): Promise<void> {
    return fromCallback((resolve) => {
      if (!(this instanceof Limiter)) throw detached("limiter.whenIdle");
      if (this.#active === 0) return resolve();
      const caller = watchCaller(() => this.#onIdle.delete(onIdle));
      const onIdle = (): void => caller.run(resolve);
      this.#onIdle.add(onIdle);
      return () => {
        caller.leave();
        this.#onIdle.delete(onIdle);
      };
    }, token);
  }

  /** Gives true with a slot in hand, or false if the wait ended without one. */
  #waitForSlot(token: CancellationToken): Promise<boolean> | true {
    if (this.#active < this.#concurrency) {
      this.#active++;
      this.#starting++;
      return true;
    }
    return new Promise((resolve) => {
      const caller = watchCaller(() => {
        unregister();
        this.#passOver(waiter);
      }, Silence.Suspicious);
      const waiter: Waiter = {
        list: undefined,
        previous: undefined,
        following: undefined,
        wake: (hasSlot) =>
          caller.run(() => {
            unregister();
            resolve(caller.leave() && hasSlot);
          }),
      };
      append(this.#queue, waiter);
      const unregister = token.onCancellationRequested(() => {
        if (!waiter.list) return;
        remove(waiter);
        // Made now, its error has the stack of the `cancel()` call.
        cancellationOf(token);
        caller.leave();
        resolve(false);
      });
    });
  }

  /** Takes its place, or the slot that it has not used, from a waiter that does not answer. */
  #passOver(waiter: Waiter): void {
    if (waiter.list) {
      remove(waiter);
      waiter.wake(false);
    } else {
      this.#starting--;
      this.#release();
    }
  }

  /** A slot passes straight to the next in the queue, so that no newcomer can take it first. */
  readonly #release = (): void => {
    const waiter = this.#queue.first;
    if (waiter) {
      remove(waiter);
      this.#starting++;
      waiter.wake(true);
    } else if (--this.#active === 0) {
      for (const resolve of this.#onIdle) resolve();
    }
  };
}

/** Kept out of `run`, which on Node 20 is a third slower with these lines in it. */
function toThrow(error: unknown, token: CancellationToken): unknown {
  noteFailure(error, token);
  return withCallerStack(error, toThrow);
}
