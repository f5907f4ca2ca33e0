// One load of a `PromiseCache`, and all who wait for its end.

import { cancellationOf, CancellationToken, type Task } from "../../core/index.js";
import { cancelUnattended } from "../../shared/cancelling.js";
import {
  cancelAs,
  errorForCaller,
  runAndLetGo,
  runAndWait,
  TaskRun,
} from "../../shared/task-run.js";
import { fromCallback } from "../from-callback.js";
import { Silence, watchCaller } from "./caller.js";

/** A fill is lost on workerd, when the request that started it is gone. */
export type Outcome<V> = { value: V } | { error: unknown } | { isLost: true };

export class Fill<V> {
  /** Those who still want the value. */
  readonly callers = new Set<{ token: CancellationToken }>();
  readonly #run = new TaskRun(CancellationToken.None, []);
  readonly #waiters = new Set<(outcome: Outcome<V>) => void>();
  #outcome: Outcome<V> | undefined;

  /** Its error, once it has been cancelled. */
  get cancellation(): unknown {
    return cancellationOf(this.#run.token);
  }

  /** `onEnd` gets the task's outcome, and gives the one for the waiters. */
  start(task: Task<V>, waitsForCleanup: boolean, onEnd: (outcome: Outcome<V>) => Outcome<V>): void {
    const end = (outcome: Outcome<V>): void => {
      const final = (this.#outcome = onEnd(outcome));
      for (const wake of this.#waiters) wake(final);
    };
    const starter = watchCaller(() => end({ isLost: true }), Silence.Suspicious);
    const onValue = (value: V) => void (starter.leave() && end({ value }));
    const onError = (error: unknown) => void (starter.leave() && end({ error }));
    if (waitsForCleanup) {
      void runAndWait(this.#run, task, onValue, (error) =>
        onError(errorForCaller(this.#run, error)),
      );
    } else {
      void runAndLetGo(this.#run, task, onValue, onError);
    }
  }

  cancel(reason: string): void {
    cancelUnattended(this.#run.source, reason);
  }

  cancelAs(token: CancellationToken): void {
    cancelAs(this.#run, token);
  }

  /** Rejects only if `token` is cancelled first. `enter` runs unless it already is, and gives the way to leave. */
  whenOver(token: CancellationToken, enter?: () => () => void): Promise<Outcome<V>> {
    return fromCallback((resolve) => {
      if (this.#outcome) return resolve(this.#outcome);
      const caller = watchCaller();
      const wake = (outcome: Outcome<V>): void => caller.run(() => resolve(outcome));
      this.#waiters.add(wake);
      const leave = enter?.();
      return () => {
        caller.leave();
        this.#waiters.delete(wake);
        leave?.();
      };
    }, token);
  }
}
