import {
  cancellationOf,
  type CancellationToken,
  expectLaterFailures,
  failuresAfter,
  laterFailuresInTask,
  nameWaiters,
  noteFailure,
  type Task,
  throwIfCancelled,
  type TokenLike,
} from "../../core/index.js";
import { cancelUnattended } from "../../shared/cancelling.js";
import { runAndWait, TaskRun } from "../../shared/task-run.js";

/** What the helpers that run tasks together share: a token above them, a first failure, and waiting for all. */
export class Scope {
  readonly #run: TaskRun;
  readonly caller: CancellationToken;
  readonly token: CancellationToken;
  running = 0;
  isOver = false;
  /** All that was thrown, the first failure first. */
  readonly #errors = new Set<unknown>();
  /** Set by the first failure, unless the caller's cancellation came before it. */
  #recordLater: ((later: readonly unknown[]) => void) | undefined;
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

  /** Takes note of the error of a task that had `token`. The first one cancels the tasks, with `reason`. */
  fail(error: unknown, token = this.token, reason = error): void {
    if (this.isOver) return;
    noteFailure(error, token);
    if (this.#errors.size === 0 && !this.caller.isCancellationRequested) {
      this.#recordLater = expectLaterFailures(error, this.token, this.caller);
    }
    this.#errors.add(error);
    for (const later of laterFailuresInTask(error, token)) this.#errors.add(later);
    cancelUnattended(this, reason);
  }

  /** Starts a task. One that is too late to start, or throws at once, has failed when this returns. */
  start<T>(
    run: TaskRun,
    task: Task<T>,
    onValue: (value: T) => void,
    onError: (error: unknown) => void,
  ): void {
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

  /** Waits for work that was given the scope's own token, and so has none to release. */
  track<T>(work: T | PromiseLike<T>, onValue: (value: T) => void): void {
    const promise = Promise.resolve(work);
    this.running++;
    promise.then((value) => {
      onValue(value);
      this.#end();
    }, this.#onTrackedError);
  }

  readonly #onTrackedError = (error: unknown): void => {
    this.fail(error);
    this.#end();
  };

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
    if (this.#errors.size > 0) this.#run.release();
    else this.#run.succeed(results);
  }

  throwIfFailed(): void {
    if (this.#errors.size === 0) return;
    const [first, ...rest] = this.#errors;
    if (this.#recordLater) this.#recordLater(failuresAfter(first, rest, this.token));
    else this.throwIfCallerCancelled([first, ...rest]);
    nameWaiters(first, this.throwIfFailed);
    throw first;
  }

  /** Throws the caller's cancellation, if there is one, in place of errors, as `throwIfCancelled` does. */
  throwIfCallerCancelled(errors: readonly unknown[], recovering?: readonly unknown[]): void {
    nameWaiters(cancellationOf(this.caller), this.throwIfCallerCancelled);
    throwIfCancelled(this.caller, errors, recovering);
  }
}
