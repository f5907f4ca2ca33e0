import {
  checkCount,
  checkDuration,
  checkFunction,
  checkOptions,
  checkTask,
} from "../base/checks.js";
import type { Task } from "../core/index.js";
import { ignore } from "../shared/cancelling.js";
import { BEFORE_THE_START, Life } from "./points.js";
import { runOnce } from "./run.js";

/**
 * Tests that a function can be cancelled at any moment. It runs `task` to its end, then with a token
 * that is already cancelled, and then again and again, cancelled around each use of the token and
 * while it waits. It rejects, naming the point and the rule, if the task fails with a live token,
 * succeeds with a cancelled one, does not stop, throws something other than the cancellation, or
 * leaves a listener. The task has to end by itself, and timers have to be real.
 *
 * @example
 * let isOpen = false;
 * async function work(token: CancellationToken) {
 *   isOpen = true;
 *   await delay(5, token).finally(() => (isOpen = false));
 * }
 * await checkCancellable(work, {
 *   verify() {
 *     if (isOpen) throw new Error("It was left open");
 *   },
 * });
 */
export async function checkCancellable(
  task: Task<unknown>,
  options: {
    /** How many milliseconds the task may go on after a cancellation. The default is 500. */
    within?: number;
    /** At most so many points are tried, spread over the task's life. The default is 100. */
    runs?: number;
    /** Awaited after every run. Throw from it if the run left something wrong, such as a lock held. */
    verify?(): unknown;
  } = {},
): Promise<void> {
  checkTask("task", task);
  checkOptions(options, "{ within: 500 }");
  const { within = 500, runs = 100, verify = ignore } = options;
  checkDuration("options.within", within);
  checkCount("options.runs", runs);
  checkFunction("options.verify", verify);

  const life = new Life();
  await runOnce(task, { within, verify }, undefined, life);
  for (const point of [BEFORE_THE_START, ...life.points(runs)]) {
    await runOnce(task, { within, verify }, point);
  }
}
