import { checkDuration, checkTask } from "../base/checks.js";
import { setAwaitedTimeout, type Task, type TokenLike } from "../core/index.js";
import { runAndWait, TaskRun } from "../shared/task-run.js";

/**
 * Runs `task` with a token that is cancelled after `ms` milliseconds, or when `token` is, and waits for
 * it to end. If the task ignores its token, that wait has no limit. A late value is still returned, and a
 * late failure becomes the `TimeoutError`. The timeout ends with the task, so it covers a response's body
 * only if the task reads it. `token` still aborts a body that the task returns.
 *
 * @example
 * const text = await runWithTimeout(
 *   5000,
 *   async (token) => (await fetch(url, { signal: token.signal })).text(),
 *   token,
 * );
 */
export function runWithTimeout<T>(ms: number, task: Task<T>, token?: TokenLike): Promise<T> {
  try {
    checkDuration("ms", ms);
    checkTask("task", task);
    const run = new TaskRun(token);
    setAwaitedTimeout(run.source, ms);
    return runAndWait(run, task);
  } catch (error) {
    return Promise.reject(error);
  }
}
