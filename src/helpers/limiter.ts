import { checkCount, checkTask, detached } from "../base/checks.js";
import { CancellationToken, type Task, type TokenLike } from "../core/index.js";
import { IdleWaiters } from "./internal/idle-waiters.js";
import { Slots } from "./internal/slots.js";

/**
 * Runs at most `concurrency` tasks at a time, in the order they came. A task that waits for another
 * task of the same limiter can deadlock.
 *
 * @example
 * const limiter = new Limiter(4);
 * await limiter.run(async (token) => (await fetch(url, { signal: token.signal })).text(), token);
 */
export class Limiter {
  readonly #slots: Slots;
  readonly #idleWaiters = new IdleWaiters();

  constructor(concurrency: number) {
    checkCount("concurrency", concurrency);
    this.#slots = new Slots(concurrency, () => this.#idleWaiters.wakeAll());
  }

  /** @internal Keeps Vue from proxying it, as on `CancellationToken`. */
  get [Symbol.toStringTag](): string {
    return "Limiter";
  }

  /** How many tasks hold a slot. */
  get activeCount(): number {
    return this.#slots.activeCount;
  }

  /** How many tasks wait for one. */
  get pendingCount(): number {
    return this.#slots.pendingCount;
  }

  /**
   * Runs `task` when a slot is free, and settles as it does. If `token` is cancelled, a queued task
   * leaves at once, and a running one keeps its slot until it has ended.
   */
  run<T>(task: Task<T>, token?: TokenLike): Promise<T> {
    try {
      if (!(this instanceof Limiter)) throw detached("limiter.run");
      return this.#slots.run(task, checkedToken(task, token), this);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * Resolves when no task is running or queued, after the code that directly awaits the last `run`. It
   * rejects as soon as `token` is cancelled.
   */
  whenIdle(token?: TokenLike): Promise<void> {
    if (!(this instanceof Limiter)) return Promise.reject(detached("limiter.whenIdle"));
    return this.#idleWaiters.wait(this.#slots.activeCount === 0, token);
  }
}

/**
 * A `Limiter` for each key, such as a host or a user. It keeps nothing for a key that has no running or
 * queued task.
 *
 * @example
 * const perHost = new KeyedLimiter<string>(2);
 * const get = async (token: CancellationToken) => (await fetch(url, { signal: token.signal })).text();
 * await perHost.run(new URL(url).host, get, token);
 */
export class KeyedLimiter<K> {
  readonly #concurrency: number;
  readonly #slotsByKey = new Map<K, Slots>();

  constructor(concurrency: number) {
    checkCount("concurrency", concurrency);
    this.#concurrency = concurrency;
  }

  /** @internal Keeps Vue from proxying it, as on `CancellationToken`. */
  get [Symbol.toStringTag](): string {
    return "KeyedLimiter";
  }

  /** Runs `task` when one of the key's slots is free, as `Limiter.run` does. Keys compare as in a `Map`. */
  run<T>(key: K, task: Task<T>, token?: TokenLike): Promise<T> {
    try {
      if (!(this instanceof KeyedLimiter)) throw detached("limiter.run");
      const own = checkedToken(task, token);
      let slots = this.#slotsByKey.get(key);
      if (!slots) {
        slots = new Slots(this.#concurrency, () => this.#slotsByKey.delete(key));
        this.#slotsByKey.set(key, slots);
      }
      return slots.run(task, own, { run: (again) => this.run(key, again, own) });
    } catch (error) {
      return Promise.reject(error);
    }
  }
}

/** Throws unless the task may be queued. */
function checkedToken(task: Task<unknown>, token: TokenLike): CancellationToken {
  checkTask("task", task);
  const own = CancellationToken.from(token);
  own.throwIfCancellationRequested();
  return own;
}
