import type { TokenLike } from "../../core/index.js";
import { fromCallback } from "../from-callback.js";
import { watchCaller } from "./caller.js";

/** The callers of a `whenIdle`. */
export class IdleWaiters {
  readonly #waiters = new Set<() => void>();

  wait(isIdle: boolean, token: TokenLike): Promise<void> {
    return fromCallback((resolve) => {
      if (isIdle) return resolve();
      const caller = watchCaller(() => this.#waiters.delete(wake));
      const wake = (): void => caller.run(resolve);
      this.#waiters.add(wake);
      return () => {
        caller.leave();
        this.#waiters.delete(wake);
      };
    }, token);
  }

  /** They resume a microtask later, after whoever awaits the task that is ending now. */
  wakeAll(): void {
    if (this.#waiters.size === 0) return;
    const waiters = [...this.#waiters];
    this.#waiters.clear();
    void Promise.resolve().then(() => waiters.forEach((wake) => wake()));
  }
}
