// The slots and the queue behind `Limiter` and `KeyedLimiter`.

import { append, type List, type ListItem, remove } from "../../base/list.js";
import { withCallerStack } from "../../base/stacks.js";
import {
  cancellationOf,
  type CancellationToken,
  noteFailure,
  type Task,
} from "../../core/index.js";
import { Silence, watchCaller } from "./caller.js";

interface Waiter extends ListItem<Waiter> {
  wake(hasSlot: boolean): void;
}

/** Where a task asks again that has lost its place on workerd. These slots may have been dropped by then. */
interface Owner {
  run<T>(task: Task<T>, token: CancellationToken): Promise<T>;
}

export class Slots {
  readonly #concurrency: number;
  readonly #onIdle: () => void;
  readonly #queue: List<Waiter> = { first: undefined, count: 0 };
  #active = 0;
  /** Tasks that hold a slot and start in a microtask. A newcomer must not start ahead of them. */
  #starting = 0;

  /** `onIdle` is called whenever the last slot is given back. */
  constructor(concurrency: number, onIdle: () => void) {
    this.#concurrency = concurrency;
    this.#onIdle = onIdle;
  }

  get activeCount(): number {
    return this.#active;
  }

  get pendingCount(): number {
    return this.#queue.count;
  }

  /** Runs `task` in a slot, with a token that has just been read as live. */
  async run<T>(task: Task<T>, own: CancellationToken, owner: Owner): Promise<T> {
    if (this.#active < this.#concurrency && this.#starting === 0) {
      this.#active++;
    } else {
      if (!(await this.#waitForSlot(own))) {
        own.throwIfCancellationRequested();
        return await owner.run(task, own);
      }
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
      this.#onIdle();
    }
  };
}

/** Kept out of `run`, which on Node 20 is a third slower with these lines in it. */
function toThrow(error: unknown, token: CancellationToken): unknown {
  noteFailure(error, token);
  return withCallerStack(error, toThrow);
}
