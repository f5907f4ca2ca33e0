import { checkCount, checkTask } from "../base/checks.js";
import { append, type List, type ListItem, remove } from "../base/list.js";
import { CancellationToken, type Task, type TokenLike } from "../core/index.js";
import { fromCallback } from "./from-callback.js";

interface Waiter extends ListItem<Waiter> {
  admit(): void;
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
    checkTask("task", task);
    const own = CancellationToken.from(token);
    own.throwIfCancellationRequested();
    if (this.#active < this.#concurrency && this.#starting === 0) {
      this.#active++;
    } else {
      if (!(await this.#waitForSlot(own))) own.throwIfCancellationRequested();
      this.#starting--;
    }
    try {
      // The token may have been cancelled since the slot was handed over.
      own.throwIfCancellationRequested();
      return await task(own);
    } finally {
      this.#release();
    }
  }

  /** Resolves when no task is running or queued, or rejects as soon as `token` is cancelled. */
  whenIdle(token?: TokenLike): Promise<void> {
    return fromCallback((resolve) => {
      if (this.#active === 0) return resolve();
      this.#onIdle.add(resolve);
      return () => this.#onIdle.delete(resolve);
    }, token);
  }

  /** Gives true with a slot in hand, or false if the token was cancelled first. */
  #waitForSlot(token: CancellationToken): Promise<boolean> | true {
    if (this.#active < this.#concurrency) {
      this.#active++;
      this.#starting++;
      return true;
    }
    return new Promise((resolve) => {
      const waiter: Waiter = {
        list: undefined,
        previous: undefined,
        following: undefined,
        admit() {
          unregister();
          resolve(true);
        },
      };
      append(this.#queue, waiter);
      const unregister = token.onCancellationRequested(() => {
        remove(waiter);
        resolve(false);
      });
    });
  }

  /** A slot passes straight to the next in the queue, so that no newcomer can take it first. */
  #release(): void {
    const waiter = this.#queue.first;
    if (waiter) {
      remove(waiter);
      this.#starting++;
      waiter.admit();
    } else if (--this.#active === 0) {
      for (const resolve of this.#onIdle) resolve();
    }
  }
}
