// The one place where a task's own token begins and ends, and the two ways to run a task under it.
// They see to the link, the release, a returned body, noting a failure and the stack.

import { withCallerStack } from "../base/stacks.js";
import { runUnattended } from "../base/unattended.js";
import {
  bodiesIn,
  type Body,
  cancellationCarrying,
  cancellationOf,
  CancellationToken,
  type CancellationTokenSource,
  cancelWithError,
  disposeAndNotify,
  managedSource,
  nameOwnWaiters,
  nameWaiters,
  NO_BODIES,
  noteFailure,
  type Task,
  type TokenLike,
} from "../core/index.js";

export class TaskRun {
  /** The token that the user gave the helper. */
  readonly caller: CancellationToken;
  readonly source: CancellationTokenSource;
  /** The task's own. */
  readonly token: CancellationToken;

  /** `parents` cancel the task while it runs. The default is the caller alone. */
  constructor(caller: TokenLike, parents?: readonly TokenLike[]) {
    this.caller = CancellationToken.from(caller);
    this.source = managedSource(parents ?? [this.caller]);
    this.token = this.source.token;
  }

  /** Releases the token of a task that has returned. From then on, only the caller can abort its bodies. */
  succeed(result: unknown, bodies: readonly Body[] = bodiesIn(result)): void {
    if (bodies.length === 0) return this.release();
    if (!bodies.map((body) => body.adopt(this.token)).includes(true)) this.release();
    for (const body of bodies) body.follow(this.caller);
  }

  /** Releases the token for good. It never cancels. */
  release(): void {
    disposeAndNotify(this.source);
  }
}

/** Passes on the cancellation of `token`, so that its holder will know the task's error for an echo. */
export function cancelAs({ source }: TaskRun, token: CancellationToken): void {
  runUnattended(() => cancelWithError(source, token.reason, cancellationOf(token)!));
}

type Outcome<T> = T | PromiseLike<T>;

function passOn<T>(value: unknown): T {
  return value as T;
}

/**
 * Runs `task` and waits for it, whatever its token does. Without handlers it gives the task's value,
 * or throws `errorForCaller`. `onError` gets the task's own error, before the token is released. For a
 * task that is too late to start, or throws at once, that is before this returns.
 */
export async function runAndWait<T, R = T>(
  run: TaskRun,
  task: Task<T>,
  onValue: (value: T) => R = passOn,
  onError?: (error: unknown) => R,
): Promise<R> {
  let value: T;
  try {
    run.token.throwIfCancellationRequested();
    value = await task(run.token);
  } catch (error) {
    noteFailure(error, run.token);
    try {
      if (onError) return onError(error);
      throw errorForCaller(run, error);
    } finally {
      run.release();
    }
  }
  run.succeed(value);
  return onValue(value);
}

/** What a helper that waits throws for its task's error: that, or the cancellation that carries it. */
export function errorForCaller({ token, caller }: TaskRun, error: unknown): unknown {
  if (!token.isCancellationRequested) return error;
  nameOwnWaiters(token, caller, errorForCaller);
  return cancellationCarrying(token, [error]);
}

/**
 * Runs `work`, and stops waiting for it as soon as its token is cancelled. A value is delivered only
 * with a token that never was. When a handler runs, the token is released, and so its state is final.
 */
export function runAndLetGo<T, R = T>(
  run: TaskRun,
  work: Task<T> | PromiseLike<T>,
  onValue: (value: T) => Outcome<R> = passOn,
  onError: (error: unknown) => Outcome<R>,
): Promise<R> {
  const { token } = run;
  function fail(error: unknown): Outcome<R> {
    noteFailure(error, token);
    nameWaiters(error, fail);
    run.release();
    if (!token.isCancellationRequested) return onError(error);
    nameOwnWaiters(token, run.caller, fail);
    return onError(withCallerStack(cancellationOf(token), fail));
  }
  return token.racePromise(work).then((value) => {
    // A promise that was started elsewhere has never seen the token.
    run.succeed(value, typeof work === "function" ? undefined : NO_BODIES);
    return token.isCancellationRequested ? fail(undefined) : onValue(value);
  }, fail);
}
