import { checkDuration, checkFunction } from "../core/checks.js";
import { CancellationToken, type Task, type TokenLike } from "../core/token.js";
import { checkOptions, checkTask } from "../shared/arguments.js";
import { cancellationOf } from "../shared/cancelling.js";
import { pause } from "./delay.js";

/**
 * Runs `task`, with `interval` milliseconds between runs, until its value passes `until` (by default,
 * is truthy). An error from the task ends it. When `token` is cancelled it waits for a running task.
 *
 * @example
 * const isUp = (token: CancellationToken) => fetch(url, { signal: token.signal });
 * await poll(isUp, { interval: 500, until: (response) => response.ok }, token);
 */
export async function poll<T>(
  task: Task<T>,
  options: { interval: number; until?(value: T): boolean },
  token?: TokenLike,
): Promise<T> {
  checkTask("task", task);
  checkOptions(options, "{ interval: 1000 }");
  const { interval, until = Boolean } = options;
  checkDuration("options.interval", interval);
  checkFunction("options.until", until);
  const own = CancellationToken.from(token);
  for (let round = 1; ; round++) {
    own.throwIfCancellationRequested();
    let value: T;
    try {
      value = await task(own);
    } catch (error) {
      throw cancellationOf(own) ?? error;
    }
    if (until(value)) return value;
    await pause(interval, round, own);
  }
}
