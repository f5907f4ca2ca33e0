// What `latest`, `useCancellableCallback` and `TaskRegistry` share.

import { checkDuration, checkFunction, checkOptions } from "../../base/checks.js";
import type {
  CancellationToken,
  CancellationTokenSource,
  Task,
  TokenLike,
} from "../../core/index.js";
import { cancelUnattended, ignore } from "../../shared/cancelling.js";
import { runAndLetGo, TaskRun } from "../../shared/task-run.js";
import { delay } from "../delay.js";

/**
 * Runs a call that may be superseded, whose cancellation the caller is free to ignore. With
 * `ifCancelled`, that is no rejection at all. `onEnd` runs before the caller resumes.
 */
export function runSupersedable<T>(
  run: TaskRun,
  task: Task<T>,
  onEnd: (isCancelled: boolean) => void,
  ifCancelled?: () => T | PromiseLike<T>,
): Promise<T> {
  const result: Promise<T> = runAndLetGo(
    run,
    task,
    (value) => {
      onEnd(false);
      return value;
    },
    (error) => {
      const isCancelled = run.token.isCancellationRequested;
      onEnd(isCancelled);
      if (isCancelled && ifCancelled) return ifCancelled();
      if (isCancelled) result.catch(ignore);
      throw error;
    },
  );
  return result;
}

export interface Settings<A extends unknown[], T> {
  debounce: number;
  ifCancelled: ((...args: A) => T | PromiseLike<T>) | undefined;
}

/** Makes a function whose every call cancels the one before, and then runs `start`. */
export function superseding<A extends unknown[], T>(
  getParent: () => TokenLike,
  getSettings: () => Settings<A, T>,
  start: (self: unknown, args: A, token: CancellationToken) => T | PromiseLike<T>,
): ((...args: A) => Promise<T>) & { cancel(reason?: unknown): void } {
  let current: CancellationTokenSource | undefined;

  function call(this: unknown, ...args: A): Promise<T> {
    const superseded = current;
    const run = new TaskRun(getParent());
    // Set first, because a listener of the superseded call may call again.
    current = run.source;
    if (superseded) cancelUnattended(superseded, "Superseded by a newer call");
    const { ifCancelled } = getSettings();
    return runSupersedable(
      run,
      (own) => start(this, args, own),
      () => {
        if (current === run.source) current = undefined;
      },
      // A hook has new settings at each render.
      ifCancelled && (() => (getSettings().ifCancelled ?? ifCancelled).apply(this, args)),
    );
  }

  return Object.assign(call, { cancel: (reason?: unknown) => current?.cancel(reason) });
}

export function readOptions<A extends unknown[], T>(
  options: Partial<Settings<A, T>>,
): Settings<A, T> {
  checkOptions(options, "{ debounce: 200 }");
  const { debounce = 0, ifCancelled } = options;
  checkDuration("options.debounce", debounce);
  if (ifCancelled !== undefined) checkFunction("options.ifCancelled", ifCancelled);
  return { debounce, ifCancelled };
}

/** Starts the work after `ms` milliseconds, or at once if there are none. */
export function debounced<T>(
  ms: number,
  start: () => T | PromiseLike<T>,
  token: CancellationToken,
): T | PromiseLike<T> {
  if (ms <= 0) return start();
  return delay(ms, token).then(() => {
    token.throwIfCancellationRequested();
    return start();
  });
}
