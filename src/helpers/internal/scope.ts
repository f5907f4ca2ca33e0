import {
  cancellationOf,
  type CancellationToken,
  nameWaiters,
  type Task,
  throwIfCancelled,
  type TokenLike,
} from "../../core/index.js";
import { cancelUnattended } from "../../shared/cancelling.js";
import { type Run, runAndWait, TaskRun } from "../../shared/task-run.js";

/** What the helpers that run tasks together share: a token above them, a first failure, and waiting for all. */
export class Scope {
  readonly #run: TaskRun;
  readonly caller: CancellationToken;
  readonly token: CancellationToken;
  running = 0;
  isOver = false;
  /** The first failure, or all of them if the caller's cancellation came before it. */
  readonly #errors: unknown[] = [];
  #isCallerFirst = false;
  #wake: (() => void) | undefined;

  constructor(token: TokenLike) {
    this.#run = new TaskRun(token);
    this.caller = this.#run.caller;
    this.token = this.#run.token;
  }

  /** Cancels the tasks. It throws what their listeners throw. */
  cancel(reason?: unknown): void {
    if (!this.isOver) this.#run.source.cancel(reason);
  }

  /** Takes note of a failure. The first one cancels the tasks. */
  readonly fail = (error: unknown): void => {
    if (this.#errors.length === 0) this.#isCallerFirst = this.caller.isCancellationRequested;
    else if (!this.#isCallerFirst) return;
    this.#errors.push(error);
    cancelUnattended(this, error);
  };

  /** Starts a task. One that is too late to start, or throws at once, has failed when this returns. */
  start<T>(run: Run, task: Task<T>, onValue: (value: T) => void, onError = this.fail): void {
    this.running++;
    void runAndWait(
      run,
      task,
      (value) => {
        onValue(value);
        this.#end();
      },
      (error) => {
        onError(error);
        this.#end();
      },
    );
  }

  #end(): void {
    this.running--;
    this.#wake?.();
    this.#wake = undefined;
  }

  /** Resolves when the next task ends. It serves one waiter at a time. */
  nextEnd(): Promise<void> {
    return new Promise((resolve) => (this.#wake = resolve));
  }

  /**
   * Waits for every task, and releases the token in the same step as it sees the last one gone.
   * `results` is filled by then with the tasks' values that the helper is going to deliver.
   */
  async join(results: unknown[], onOver?: () => void): Promise<void> {
    while (this.running > 0) await this.nextEnd();
    this.isOver = true;
    onOver?.();
    if (this.#errors.length > 0) this.#run.release();
    else this.#run.succeed(results);
  }

  throwIfFailed(): void {
    if (this.#isCallerFirst) this.throwIfCallerCancelled(this.#errors);
    if (this.#errors.length === 0) return;
    nameWaiters(this.#errors[0], this.throwIfFailed);
    throw this.#errors[0];
  }

  /** Throws the caller's cancellation, if there is one, in place of errors, as `throwIfCancelled` does. */
  throwIfCallerCancelled(errors: readonly unknown[]): void {
    nameWaiters(cancellationOf(this.caller), this.throwIfCallerCancelled);
    throwIfCancelled(this.caller, errors);
  }
}
