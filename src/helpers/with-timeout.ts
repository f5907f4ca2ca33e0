import { checkDuration, wrongArgument } from "../base/checks.js";
import { hasCancel, isThenable } from "../base/shapes.js";
import type { Task, TokenLike } from "../core/index.js";
import { cancelUnattended } from "../shared/cancelling.js";
import { runAndLetGo, TaskRun } from "../shared/task-run.js";

/**
 * Stops waiting for `work` after `ms` milliseconds, with a `TimeoutError`, or as soon as `token` is
 * cancelled. It then cancels a task's token, and calls `cancel()` on a promise that has one. A value
 * that comes late is dropped, so for a task that heeds its token prefer `runWithTimeout`.
 *
 * @example
 * const { lookup } = await import("node:dns/promises");
 * const { address } = await withTimeout(5000, () => lookup("localhost"), token);
 */
export function withTimeout<T>(
  ms: number,
  work: Task<T> | PromiseLike<T>,
  token?: TokenLike,
): Promise<T> {
  try {
    checkDuration("ms", ms);
    if (typeof work !== "function" && !isThenable(work)) {
      throw wrongArgument("work", work, "a function or a promise");
    }
    const run = new TaskRun(token);
    run.source.cancelAfter(ms);
    let started: unknown;
    const toRace: typeof work =
      typeof work === "function" ? (own) => (started = work(own)) : (started = work);
    return runAndLetGo<T>(run, toRace, undefined, (error) => {
      if (run.token.isCancellationRequested && isThenable(started) && hasCancel(started)) {
        cancelUnattended(started, run.token.reason);
      }
      throw error;
    });
  } catch (error) {
    return Promise.reject(error);
  }
}
