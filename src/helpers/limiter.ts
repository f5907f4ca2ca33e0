import { checkCount, checkTask } from "../base/checks.js";
import { cancellationOf } from "../base/errors.js";
import { append, type List, type ListItem, remove } from "../base/list.js";
import { CancellationToken, type Task, type TokenLike } from "../core/index.js";
import { fromCallback } from "./from-callback.js";
import { inThisRequest, type Pulse, startPulse } from "./internal/pulse.js";

interface Waiter extends ListItem<Waiter> {
  admit(): void;
  readonly pulse: Pulse | undefined;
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
  /** Only on workerd: the pulse of each task that holds a slot. */
  readonly #holders = new Set<Pulse>();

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
    checkTask("task", task);
    const own = CancellationToken.from(token);
    own.throwIfCancellationRequested();
    const pulse = startPulse(this.#reclaim);
    if (this.#active < this.#concurrency && this.#starting === 0) {
      this.#take(pulse);
    } else if (await this.#waitForSlot(own, pulse)) {
      this.#starting--;
    } else {
      pulse?.stop();
      own.throwIfCancellationRequested();
    }
    try {
      // The token may have been cancelled since the slot was handed over.
      own.throwIfCancellationRequested();
      return await task(own);
    } finally {
      pulse?.stop();
      if (!pulse || this.#holders.delete(pulse)) this.#release();
    }
  }

  /** Resolves when no task is running or queued, or rejects as soon as `token` is cancelled. */
  whenIdle(token?: TokenLike): Promise<void> {
    return fromCallback((resolve, reject) => {
      if (this.#active === 0) return resolve();
      const pulse = startPulse(this.#reclaim);
      const { resolve: onIdle } = inThisRequest<void>({ resolve, reject });
      this.#onIdle.add(onIdle);
      return () => {
        pulse?.stop();
        this.#onIdle.delete(onIdle);
      };
    }, token);
  }

  #take(pulse: Pulse | undefined): void {
    this.#active++;
    if (pulse) this.#holders.add(pulse);
  }

  /** Gives true with a slot in hand, or false if the token was cancelled first. */
  #waitForSlot(token: CancellationToken, pulse: Pulse | undefined): Promise<boolean> | true {
    if (this.#active < this.#concurrency) {
      this.#take(pulse);
      this.#starting++;
      return true;
    }
    return new Promise((resolve, reject) => {
      const { resolve: admit } = inThisRequest<void>({
        resolve() {
          unregister();
          resolve(true);
        },
        reject,
      });
      const waiter: Waiter = {
        list: undefined,
        previous: undefined,
        following: undefined,
        admit,
        pulse,
      };
      append(this.#queue, waiter);
      const unregister = token.onCancellationRequested(() => {
        if (!waiter.list) return;
        remove(waiter);
        // Made now, its error has the stack of the `cancel()` call.
        cancellationOf(token);
        resolve(false);
      });
    });
  }

  /** Takes back the slots of requests that the platform has dropped. */
  readonly #reclaim = (): void => {
    for (const pulse of this.#holders) {
      if (pulse.isDead() && this.#holders.delete(pulse)) this.#release();
    }
  };

  /** A slot passes straight to the next in the queue, so that no newcomer can take it first. */
  #release(): void {
    const waiter = this.#queue.first;
    if (waiter) {
      remove(waiter);
      this.#starting++;
      if (waiter.pulse) this.#holders.add(waiter.pulse);
      waiter.admit();
    } else if (--this.#active === 0) {
      for (const resolve of this.#onIdle) resolve();
    }
  }
}
