import {
  checkCount,
  checkDuration,
  checkFunction,
  checkOptions,
  checkTask,
} from "../base/checks.js";
import type { Task } from "../core/index.js";
import { delay } from "../helpers/delay.js";
import { ignore } from "../shared/cancelling.js";
import { BEFORE_THE_START, Life, type Point } from "./points.js";
import { runOnce } from "./run.js";
import { watchTimers } from "./standstill.js";
import { watchUnhandled } from "./unhandled.js";

/** How many milliseconds after the last run an unhandled error is still caught. */
const AFTERMATH = 100;

/**
 * Tests that a function can be cancelled at any moment. It runs `task` to its end, then with a token
 * that is already cancelled, and then again and again, each time cancelled at a later point. It rejects,
 * and says where, if the task fails by itself, succeeds with a cancelled token, does not stop, throws
 * something other than the cancellation, leaves a listener, or on Node leaves an error unhandled. It also
 * rejects under fake timers that stand still. For a task that runs until it is cancelled, pass `lifetime`.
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
    /**
     * For a task that never ends by itself: how many milliseconds of it to test. Such a task may answer
     * a cancellation by returning.
     */
    lifetime?: number;
  } = {},
): Promise<void> {
  checkTask("task", task);
  checkOptions(options, "{ within: 500 }");
  const { within = 500, runs = 100, verify = ignore, lifetime } = options;
  checkDuration("options.within", within);
  checkCount("options.runs", runs);
  checkFunction("options.verify", verify);
  if (lifetime !== undefined) checkDuration("options.lifetime", lifetime);

  const unhandled: Error[] = [];
  let isOver = false;
  const onUnhandled = (error: Error): boolean => !isOver && unhandled.push(error) > 0;
  const { standstill, stop: stopWatchingTimers } = watchTimers();
  const rules = { within, lifetime, verify, onUnhandled, standstill };
  function throwIfUnhandled(): void {
    if (unhandled.length > 0) throw unhandled[0];
  }
  // What is unhandled comes first, since it may be why the run failed.
  const run = (point: Point | undefined, life?: Life): Promise<void> =>
    runOnce(task, rules, point, life).finally(throwIfUnhandled);

  const stopWatching = watchUnhandled();
  try {
    const life = new Life();
    await run(undefined, life);
    for (const point of [BEFORE_THE_START, ...life.points(runs)]) await run(point);
    await Promise.race([delay(AFTERMATH), standstill]);
    throwIfUnhandled();
  } finally {
    isOver = true;
    stopWatching();
    stopWatchingTimers();
  }
}
