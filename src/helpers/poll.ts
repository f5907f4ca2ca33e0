import { checkDuration, checkFunction, checkOptions, checkTask } from "../base/checks.js";
import { isThenable } from "../base/shapes.js";
import { withCallerStack } from "../base/stacks.js";
import { type Task, throwIfCancelled, type TokenLike } from "../core/index.js";
import { pause } from "./internal/pause.js";
import { givenToken } from "./internal/token-in-options.js";

/**
 * Runs `task`, with `interval` milliseconds between runs, until its value passes `until` (by default,
 * is truthy), which may be async. An error from either ends it. When `token` is cancelled it waits
 * for whichever is running.
 *
 * @example
 * const getJob = async (token: CancellationToken) => (await fetch(url, { signal: token.signal })).json();
 * await poll(getJob, { interval: 500, until: (job) => job.state !== "running" }, token);
 */
export async function poll<T>(
  task: Task<T>,
  options: { interval: number; until?(value: T): boolean | PromiseLike<boolean> },
  token?: TokenLike,
): Promise<T> {
  checkTask("task", task);
  checkOptions(options, "{ interval: 1000 }");
  const { interval, until = Boolean } = options;
  checkDuration("options.interval", interval);
  checkFunction("options.until", until);
  const own = givenToken(token, options);
  for (let round = 1; ; round++) {
    own.throwIfCancellationRequested();
    let value: T;
    try {
      value = await task(own);
    } catch (error) {
      throwIfCancelled(own, [error]);
      throw error;
    }
    const isDone = until(value);
    if (isThenable(isDone) ? await isDone : isDone) return value;
    try {
      await pause(interval, round, own);
    } catch (error) {
      throw withCallerStack(error);
    }
  }
}
