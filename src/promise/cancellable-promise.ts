import { checkFunction, checkTask, detached, wrongArgument } from "../base/checks.js";
import { toCancellationError } from "../base/errors.js";
import { isThenable } from "../base/shapes.js";
import { CancellationToken, cancelWithError, type Task, type TokenLike } from "../core/index.js";
import { TaskRun } from "../shared/task-run.js";
import { cancel, cancelOn } from "./cancel.js";
import { ALL, ALL_SETTLED, ANY, combine, RACE } from "./combinators.js";
import { followWithCleanup } from "./finally.js";
import { follow, resolve, resolversOf } from "./resolve.js";
import {
  BRAND,
  createStep,
  defineStepOf,
  type Handler,
  HAS_FAILED_CLEANUP,
  settle,
  type Step,
  stepOf,
} from "./step.js";

type Resolve<T> = (value: T | PromiseLike<T>) => void;
type Reject = (error?: unknown) => void;
/** The empty tuple makes TypeScript infer a tuple from an array literal. */
type Tuple = readonly unknown[] | [];
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- as on `Promise` itself
type OnRejected<T> = ((error: any) => T | PromiseLike<T>) | null;

/** In place of an executor, asks for a bare promise whose step the caller sets up. */
function bare(): void {}

/**
 * A promise with `cancel()`. A cancelled promise is an ordinary rejected one. Cancelling the end
 * of a chain stops the step that is running, unless something else still uses that step.
 *
 * @example
 * const load = async (token: CancellationToken) => (await fetch(url, { signal: token.signal })).text();
 * const text = CancellablePromise.run(load, token).finally(() => console.log("over"));
 * const onClose = () => text.cancel();
 * await text;
 */
export class CancellablePromise<T> implements Promise<T> {
  declare readonly [Symbol.toStringTag]: string;
  readonly #step = createStep();

  // A static block in all but syntax, since React Native's compiler refuses those.
  // eslint-disable-next-line no-unused-private-class-members
  static readonly #opened = defineStepOf((promise) =>
    #step in promise ? promise.#step : undefined,
  );

  /**
   * Like `new Promise`, with a token that is cancelled when the promise is. If one of that token's
   * listeners settles the promise synchronously, that outcome stands. With a `token` that is already
   * cancelled, `executor` is not run.
   */
  constructor(
    executor: (resolve: Resolve<T>, reject: Reject, token: CancellationToken) => unknown,
    token?: TokenLike,
  ) {
    if (executor === bare) return;
    checkFunction("executor", executor);
    execute(this.#step, executor, token);
  }

  /**
   * Starts `task`, with a token that is cancelled when the promise or `token` is. The promise then rejects
   * at once, without waiting for the task's own `finally`.
   */
  static run<T>(task: Task<T>, token?: TokenLike): CancellablePromise<T> {
    return create((step) => {
      checkTask("task", task);
      execute(step, (resolve, _reject, own) => resolve(task(own)), token);
    });
  }

  /** Wraps a started promise. If that has a `cancel()` of its own, cancelling reaches it. */
  static from<T>(promise: PromiseLike<T>, token?: TokenLike): CancellablePromise<T> {
    return create((step) => {
      if (!isThenable(promise)) throw wrongArgument("promise", promise, "a promise");
      cancelOn(step, CancellationToken.from(token));
      resolve(step, promise);
    });
  }

  /** Makes a promise to be settled from outside, and gives the token of its work. */
  static withResolvers<T>(token?: TokenLike): {
    promise: CancellablePromise<T>;
    resolve: Resolve<T>;
    reject: Reject;
    token: CancellationToken;
  } {
    const promise = new CancellablePromise<T>(bare);
    const step = stepOf(promise)!;
    const { resolve, reject } = resolversOf(step);
    return { promise, resolve, reject, token: beginWork(step, token) };
  }

  /** Like `Promise.resolve`. */
  static resolve(): CancellablePromise<void>;
  static resolve<T>(value: T): CancellablePromise<Awaited<T>>;
  static resolve(value?: unknown): CancellablePromise<unknown> {
    return value instanceof CancellablePromise ? value : create((step) => resolve(step, value));
  }

  /** Like `Promise.reject`. */
  static reject<T = never>(error?: unknown): CancellablePromise<T> {
    return create((step) => settle(step, false, error));
  }

  /** Like `Promise.all`. If it fails or is cancelled, it cancels the inputs that nobody else needs. */
  static all<T extends Tuple>(
    values: T,
  ): CancellablePromise<{ -readonly [K in keyof T]: Awaited<T[K]> }>;
  static all<T>(values: Iterable<T>): CancellablePromise<Awaited<T>[]>;
  static all(values: unknown): CancellablePromise<unknown> {
    return create((step) => combine(step, values, ALL));
  }

  /** Like `Promise.allSettled`. If it is cancelled, it cancels the inputs that nobody else needs. */
  static allSettled<T extends Tuple>(
    values: T,
  ): CancellablePromise<{ -readonly [K in keyof T]: PromiseSettledResult<Awaited<T[K]>> }>;
  static allSettled<T>(values: Iterable<T>): CancellablePromise<PromiseSettledResult<Awaited<T>>[]>;
  static allSettled(values: unknown): CancellablePromise<unknown> {
    return create((step) => combine(step, values, ALL_SETTLED));
  }

  /** Like `Promise.race`. It cancels the losers that nobody else needs. */
  static race<T extends Tuple>(values: T): CancellablePromise<Awaited<T[number]>>;
  static race<T>(values: Iterable<T>): CancellablePromise<Awaited<T>>;
  static race(values: unknown): CancellablePromise<unknown> {
    return create((step) => combine(step, values, RACE));
  }

  /** Like `Promise.any`. It cancels the losers that nobody else needs. */
  static any<T extends Tuple>(values: T): CancellablePromise<Awaited<T[number]>>;
  static any<T>(values: Iterable<T>): CancellablePromise<Awaited<T>>;
  static any(values: unknown): CancellablePromise<unknown> {
    return create((step) => combine(step, values, ANY));
  }

  /**
   * Whether it, or a later promise in its chain, was cancelled. It is false if it only got the
   * error, or if a listener of the executor's token settled it.
   */
  get isCancelled(): boolean {
    return this.#step.cancellation !== undefined;
  }

  /** Like a promise's `then`. The handlers are skipped if the result is cancelled. */
  then<A = T, B = never>(
    onFulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    onRejected?: OnRejected<B>,
  ): CancellablePromise<A | B> {
    const promise = new CancellablePromise<A | B>(bare);
    const step = promise.#step;
    if (typeof onFulfilled === "function") step.onFulfilled = onFulfilled as Handler;
    if (typeof onRejected === "function") step.onRejected = onRejected;
    follow(step, this.#step);
    return promise;
  }

  /** Like a promise's `catch`. The handler is skipped if the result is cancelled. */
  catch<B = never>(onRejected?: OnRejected<B>): CancellablePromise<T | B> {
    return this.then(undefined, onRejected);
  }

  /** Like a promise's `finally`. It runs on cancellation too, and is never itself cancelled. */
  finally(onFinally?: (() => void) | null): CancellablePromise<T> {
    if (typeof onFinally !== "function") return this.then();
    return create((step) => followWithCleanup(step, this.#step, onFinally));
  }

  /** Rejects it with a `CancellationError` and stops the work that only it needed, unless settled. */
  cancel(reason?: unknown): void {
    if (!(this instanceof CancellablePromise)) throw detached("promise.cancel");
    const step = this.#step;
    if (step.isPending) cancel(step, reason, toCancellationError(reason, this.cancel));
  }

  /** Cancels it when `token` is cancelled, until it settles. */
  cancelOn(token: TokenLike): this {
    if (!(this instanceof CancellablePromise)) throw detached("promise.cancelOn");
    cancelOn(this.#step, CancellationToken.from(token));
    return this;
  }
}

// Not `extends Promise`: `await` and the native `then` could then go round our own.
Object.setPrototypeOf(CancellablePromise.prototype, Promise.prototype);
Object.defineProperty(CancellablePromise.prototype, BRAND, {});
Object.defineProperty(CancellablePromise.prototype, HAS_FAILED_CLEANUP, {
  get(this: object) {
    return stepOf(this)?.hasFailedCleanup;
  },
});

/** Makes a promise whose step `setUp` prepares. If that throws, the promise rejects. */
function create<T>(setUp: (step: Step) => void): CancellablePromise<T> {
  const promise = new CancellablePromise<T>(bare);
  const step = stepOf(promise)!;
  try {
    setUp(step);
  } catch (error) {
    settle(step, false, error);
  }
  return promise;
}

/** Makes `step` the beginning of a chain, and gives the token for its work. */
function beginWork(step: Step, token: TokenLike): CancellationToken {
  const run = new TaskRun(token, token == null ? [] : undefined);
  step.stopWork = ({ reason, error }) => cancelWithError(run.source, reason, error);
  step.resources = [
    { dispose: () => (step.isFulfilled ? run.succeed(step.outcome) : run.release()) },
  ];
  // Listening one link further down lets the work's own listeners go first, and perhaps settle it.
  if (token) cancelOn(step, CancellationToken.race(run.token));
  return run.token;
}

function execute(
  step: Step,
  executor: (resolve: Handler, reject: Handler, token: CancellationToken) => unknown,
  token: TokenLike,
): void {
  const own = beginWork(step, token);
  if (!step.isPending) return;
  const { resolve, reject } = resolversOf(step);
  try {
    const result = executor(resolve, reject, own);
    if (isThenable(result)) result.then(undefined, reject);
  } catch (error) {
    reject(error);
  }
}
