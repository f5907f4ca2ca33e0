import { checkDuration, checkFunction, checkOptions, checkTask, detached } from "../base/checks.js";
import { TimeoutError } from "../base/errors.js";
import { raiseUncaught } from "../base/unattended.js";
import {
  cancellationOf,
  CancellationToken,
  CancellationTokenSource,
  lostAtShutdown,
  failuresOf,
  type Task,
  type TokenLike,
} from "../core/index.js";
import { cancelUnattended, ignore } from "../shared/cancelling.js";
import { errorForCaller, runAndWait, TaskRun } from "../shared/task-run.js";
import { type Caller, watchCaller } from "./internal/caller.js";
import { IdleWaiters } from "./internal/idle-waiters.js";
import { awaitMicrotasks } from "./internal/microtasks.js";
import { Refusal } from "./internal/refusal.js";

declare global {
  // For consumers whose `lib` is older than `await using`. It merges with the standard declaration.
  interface SymbolConstructor {
    readonly asyncDispose: unique symbol;
  }
}

/** `Symbol.asyncDispose`, or what Babel and esbuild use in its place where the platform lacks it. */
const ASYNC_DISPOSE: symbol = Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose");

/**
 * Owns the requests, jobs and loops of a service, reports their failures, and drains them at shutdown.
 * One task's failure disturbs no other.
 *
 * @example
 * const supervisor = new TaskSupervisor({ onError: (error) => console.error(error) });
 * supervisor.spawn((token) => delay(5, token).then(() => console.log("sent"))); // sent
 * await supervisor.close({ grace: 10_000, cleanup: 2000 });
 */
export class TaskSupervisor {
  readonly #onError: (error: unknown) => unknown;
  readonly #closing = new CancellationTokenSource();
  readonly #work = new CancellationTokenSource();
  #tasks = 0;
  /** The calls of `spawn` whose outcome has yet to reach the code that awaits them. */
  #spawns = 0;
  /** The calls of `onError` that have not ended. */
  #reports = 0;
  /** What `close` waits on. It resolves when either of those two counts reaches 0. */
  #lull: Promise<void> | undefined;
  #endLull = ignore;
  readonly #idleWaiters = new IdleWaiters();
  #hasReportedRefusal = false;

  /**
   * `onError` gets what `failuresOf` gives for the error of each `spawn`, awaited or not. A timeout
   * comes whole, with the failures that it carries inside it, so log the whole error. Once `close` is
   * called, it also gets what a `retry` or the like was recovering from, but no cancellation from
   * `closingToken` or `token`.
   *
   * `close` waits for `onError`, which must therefore not await it. To stop on a failure, cancel a source
   * there. What `onError` throws or rejects with is uncaught, such as the refusal of a `spawn` at shutdown.
   */
  constructor(options: { onError(error: unknown): unknown }) {
    checkOptions(options, "{ onError: (error) => console.error(error) }");
    checkFunction("options.onError", options.onError);
    this.#onError = options.onError.bind(options);
  }

  /** Cancelled as soon as `close` is called. Spawn loops with it, and ask it whether to refuse work. */
  get closingToken(): CancellationToken {
    return this.#closing.token;
  }

  /** Cancelled when the grace period is over, or no task is left in it. Every task is linked to it. */
  get token(): CancellationToken {
    return this.#work.token;
  }

  /** How many tasks are running. */
  get activeCount(): number {
    return this.#tasks;
  }

  /**
   * Starts `task` at once, with a token that is cancelled with the supervisor's or with `token`, and
   * waits for it. The promise may be ignored. If either is already cancelled, nothing starts. Of the jobs
   * that a closed supervisor refuses, `onError` is told of the first whose promise is not handled at once.
   *
   * If the task fails and its token is cancelled by then, even during its `finally`, the promise rejects
   * with the cancellation, which carries the failure. A failure that passes through two spawns is
   * reported by both.
   */
  spawn<T>(task: Task<T>, token?: TokenLike): Promise<T> {
    if (!(this instanceof TaskSupervisor)) return Promise.reject(detached("supervisor.spawn"));
    try {
      checkTask("task", task);
      const run = new TaskRun(token, token == null ? [this.token] : [this.token, token]);
      const isRefused = this.token.isCancellationRequested && !run.caller.isCancellationRequested;
      return isRefused ? this.#refuse() : this.#start(run, task);
    } catch (error) {
      // A wrong call is reported like any failure, since its promise may be ignored too.
      return this.#start(new TaskRun(CancellationToken.None), () => Promise.reject(error));
    }
  }

  /**
   * Cancels `closingToken`, gives the tasks `grace` milliseconds (by default none) to finish, and then
   * cancels `token`. It resolves when every task and every `onError` has ended. If some still run
   * `cleanup` milliseconds after the cancellation, it rejects with a `TimeoutError`.
   *
   * The grace ends early when no task is left, so run a server's requests or its drain as tasks too. Neither
   * a task nor `onError` may await it, since it waits for them. Where a framework handles the process's
   * signals, await it in that framework's hook.
   */
  async close(options: { grace?: number; cleanup?: number } = {}): Promise<void> {
    if (!(this instanceof TaskSupervisor)) throw detached("supervisor.close");
    checkOptions(options, "{ grace: 10_000 }");
    const { grace = 0, cleanup = Infinity } = options;
    checkDuration("options.grace", grace);
    checkDuration("options.cleanup", cleanup);
    cancelUnattended(this.#closing, "The supervisor is closing");

    // Linked, so that the earliest end of grace ends that of every call.
    const graceEnd = CancellationTokenSource.createLinkedTokenSource(this.token);
    graceEnd.cancelAfter(grace);
    while (this.#spawns > 0 && !graceEnd.isCancellationRequested) await this.#nextLull(graceEnd);
    cancelUnattended(this.#work, "The supervisor was closed");

    const cleanupEnd = new CancellationTokenSource(cleanup);
    while (this.#spawns + this.#reports > 0) {
      if (cleanupEnd.isCancellationRequested && this.#tasks + this.#reports > 0) {
        const left = describeLeft(this.#tasks, this.#reports);
        throw new TimeoutError(
          `Timed out after ${cleanup} ms of cleanup, with ${left} still running`,
        );
      }
      await this.#nextLull(cleanupEnd);
    }
  }

  /**
   * Resolves once no task and no `onError` is running, or rejects as soon as `token` is cancelled. It closes
   * nothing, so it suits a serverless platform's `waitUntil`. Neither a task nor `onError` may await it.
   */
  whenIdle(token?: TokenLike): Promise<void> {
    if (!(this instanceof TaskSupervisor)) return Promise.reject(detached("supervisor.whenIdle"));
    return this.#idleWaiters.wait(this.#spawns + this.#reports === 0, token);
  }

  /** The same as `close()`, for `await using`. */
  declare [Symbol.asyncDispose]: () => Promise<void>;

  /** @internal Under a key that exists on platforms without `Symbol.asyncDispose` too. */
  [ASYNC_DISPOSE as symbol](): Promise<void> {
    return this.close();
  }

  /** @internal Keeps Vue from proxying it, as on `CancellationToken`. */
  get [Symbol.toStringTag](): string {
    return "TaskSupervisor";
  }

  #start<T>(run: TaskRun, task: Task<T>): Promise<T> {
    this.#spawns++;
    this.#tasks++;
    const caller = watchCaller(this.#onDropped);
    // Our handlers come once it has settled. So they run after the caller's `await`, and do not hide
    // that from V8, which follows a promise for a stack only while it has a single handler.
    const onSettled = (): void => void result.then(this.#onDelivered, this.#onDelivered);
    const result = runAndWait(
      run,
      task,
      (value) => {
        this.#end(caller, onSettled);
        return value;
      },
      (thrown) => {
        const error = errorForCaller(run, thrown);
        for (const failure of this.#failuresOf(error, run.token)) {
          void this.#report(() => this.#onError(failure));
        }
        this.#end(caller, onSettled);
        throw error;
      },
    );
    return result;
  }

  #end(caller: Caller, onSettled: () => void): void {
    // One that had been given up on counts again until it is delivered.
    if (caller.leave()) this.#tasks--;
    else this.#spawns++;
    void Promise.resolve().then(onSettled);
  }

  #failuresOf(error: unknown, token: CancellationToken): unknown[] {
    return this.#closing.isCancellationRequested
      ? lostAtShutdown(error, token, [this.closingToken, this.token])
      : failuresOf(error, token);
  }

  #refuse(): Promise<never> {
    const cancellation = cancellationOf(this.token);
    const refusal = Refusal.with(cancellation);
    // Only one is reported, since `onError` may spawn too.
    if (this.#hasReportedRefusal) return refusal;
    const lost = new Error(
      "A task was not started, because its supervisor is closed. Handle the promise of spawn(), or spawn before the grace period ends",
    );
    void this.#report(async () => {
      await awaitMicrotasks(() => refusal.isHandled);
      if (refusal.isHandled || this.#hasReportedRefusal) return;
      this.#hasReportedRefusal = true;
      try {
        await this.#onError(lost);
      } catch (error) {
        if (error !== cancellation) throw error;
      }
    });
    return refusal;
  }

  async #report(tell: () => unknown): Promise<void> {
    this.#reports++;
    const caller = watchCaller(this.#onReported);
    try {
      await tell();
    } catch (error) {
      raiseUncaught(error);
    }
    if (caller.leave()) this.#onReported();
  }

  readonly #onReported = (): void => {
    if (--this.#reports === 0) this.#onLull();
  };

  readonly #onDelivered = (): void => {
    if (--this.#spawns === 0) this.#onLull();
  };

  /** On workerd, a task ends with its request, and nobody is told. */
  readonly #onDropped = (): void => {
    this.#tasks--;
    this.#onDelivered();
  };

  #onLull(): void {
    this.#endLull();
    if (this.#spawns + this.#reports === 0) this.#idleWaiters.wakeAll();
  }

  #nextLull({ token }: CancellationTokenSource): Promise<void> {
    this.#lull ??= new Promise((resolve) => {
      this.#endLull = () => {
        this.#lull = undefined;
        resolve();
      };
    });
    return token.racePromise(this.#lull).catch(ignore);
  }
}

function describeLeft(tasks: number, reports: number): string {
  const ofTasks = tasks === 1 ? "1 task" : `${tasks} tasks`;
  return reports === 0 ? ofTasks : `${ofTasks} and ${reports} of onError's calls`;
}
