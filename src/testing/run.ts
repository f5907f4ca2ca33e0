// One run of a task, and the rules that it is held to.

import { toText } from "../base/errors.js";
import { CancellationToken, isCancellationOf, type Task } from "../core/index.js";
import { delay } from "../helpers/delay.js";
import { ignore } from "../shared/cancelling.js";
import { Canceller } from "./canceller.js";
import { BEFORE_THE_START, type Life, type Point } from "./points.js";
import { spyOn } from "./spy.js";

interface Rules {
  within: number;
  verify(): unknown;
}

/** Runs the task, cancelled at `point` if there is one, and throws if it breaks a rule. */
export async function runOnce(
  task: Task<unknown>,
  { within, verify }: Rules,
  point: Point | undefined,
  life?: Life,
): Promise<void> {
  const canceller = new Canceller(point, life);
  const { subject } = canceller;
  function broken(rule: string, cause?: unknown): Error {
    return new Error(`${rule}\n  ${canceller.describe()}`, cause === undefined ? {} : { cause });
  }

  const stopSpying = spyOn(subject);
  try {
    const ended = canceller.run(task);
    await Promise.race([ended, canceller.cancelled]);
    if (!(await settlesWithin(within, ended))) {
      throw broken(
        `The task was still running ${within} ms after it was cancelled. Pass the token to what it waits for, or race that.`,
      );
    }
    const { hasFailed, error } = await ended;
    if (hasFailed && !subject.isCancelled) {
      throw broken(`The task failed with a live token: ${toText(error)}`, error);
    }
    if (hasFailed && !isCancellationOf(error, subject.token)) {
      throw broken(
        `The task rejected with something other than the token's cancellation: ${toText(error)}`,
        error,
      );
    }
    if (!hasFailed && point === BEFORE_THE_START) {
      throw broken(
        "The task succeeded with a token that was already cancelled. Start nothing with one, and do not swallow its error.",
      );
    }
    if (subject.listenerError) {
      throw broken(
        `A cancellation listener threw: ${toText(subject.listenerError.errors[0])}`,
        subject.listenerError,
      );
    }
    // What arrives late is closed by `onLate`, which has to have its turn before anything is counted.
    await settlesWithin(within, Promise.allSettled(subject.lateWork));
    await delay(0);
    const leaks = subject.leaks();
    if (leaks) throw broken(leaks);
  } finally {
    canceller.stop();
    stopSpying();
  }
  try {
    await verify();
  } catch (error) {
    throw broken(`verify threw after the task had ended: ${toText(error)}`, error);
  }
}

const SLICE = 10;

/** Time is counted in short timers, so that a stall of the whole process is not held against the task. */
async function settlesWithin(ms: number, promise: Promise<unknown>): Promise<boolean> {
  const { token, cancel } = CancellationToken.create();
  void promise.then(cancel);
  for (let left = Math.max(ms, 1); left > 0 && !token.isCancellationRequested; left -= SLICE) {
    await delay(Math.min(left, SLICE), token).catch(ignore);
  }
  return token.isCancellationRequested;
}
