import {
  cancellationOf,
  CancellationToken,
  type CancellationTokenSource,
  nameWaiters,
  noteFailure,
  type Task,
  throwIfCancelled,
  type TokenLike,
} from "../../core/index.js";
import { cancelUnattended, linkedSource } from "../../shared/cancelling.js";

/** What the waiting helpers share: tasks under one token, a first failure, and waiting for all. */
export class Scope {
  readonly caller: CancellationToken;
  readonly source: CancellationTokenSource;
  running = 0;
  isOver = false;
  /** The first failure, or all of them if the caller's cancellation came before it. */
  readonly #errors: unknown[] = [];
  #isCallerFirst = false;
  #wake: (() => void) | undefined;

  constructor(token: TokenLike) {
    this.caller = CancellationToken.from(token);
    this.source = linkedSource(this.caller);
  }

  /** Takes note of a failure. The first one cancels the tasks. */
  readonly fail = (error: unknown): void => {
    if (this.#errors.length === 0) this.#isCallerFirst = this.caller.isCancellationRequested;
    else if (!this.#isCallerFirst) return;
    this.#errors.push(error);
    cancelUnattended(this.source, error);
  };

  /** Starts a task. One that is too late to start, or throws at once, has failed when this returns. */
  start<T>(
    task: Task<T>,
    onValue: (value: T) => void,
    onError = this.fail,
    token = this.source.token,
  ): void {
    const failed = (error: unknown): void => {
      noteFailure(error, token);
      onError(error);
      this.#end();
    };
    this.running++;
    try {
      token.throwIfCancellationRequested();
      Promise.resolve(task(token)).then((value) => {
        onValue(value);
        this.#end();
      }, failed);
    } catch (error) {
      failed(error);
    }
  }

  /** Starts a task with a token of its own, which nothing cancels once the task has succeeded. */
  startApart<T>(task: Task<T>, onValue: (value: T) => void, onError: Scope["fail"]): void {
    const own = linkedSource(this.source.token);
    const succeeded = (value: T): void => {
      own.dispose();
      onValue(value);
    };
    const failed = (error: unknown): void => {
      onError(error);
      own.dispose();
    };
    this.start(task, succeeded, failed, own.token);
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

  /** Waits for every task, and releases the token in the same step as it sees the last one gone. */
  async join(): Promise<void> {
    while (this.running > 0) await this.nextEnd();
    this.isOver = true;
    this.source.dispose();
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
