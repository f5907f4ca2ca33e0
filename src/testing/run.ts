// One run of a task, and the rules that it is held to.

import { toText } from "../base/text.js";
import { CancellationToken, isCancellationOf, type Task } from "../core/index.js";
import { delay } from "../helpers/delay.js";
import { ignore } from "../shared/cancelling.js";
import { Canceller } from "./canceller.js";
import { BEFORE_THE_START, type Life, type Point } from "./points.js";
import { spyOn } from "./spy.js";
import { reportingTo } from "./unhandled.js";

interface Rules {
  within: number;
  lifetime: number | undefined;
  verify(): unknown;
  /** Takes an error that a run left unhandled, even after that run, and says whether it still could. */
  onUnhandled(error: Error): boolean;
  /** Rejects if the timers stand still, when no wait of a run would ever end. */
  standstill: Promise<never>;
}

/** Runs the task, cancelled at `point` if there is one, and throws if it breaks a rule. */
export async function runOnce(
  task: Task<unknown>,
  { within, lifetime, verify, onUnhandled, standstill }: Rules,
  point: Point | undefined,
  life?: Life,
): Promise<void> {
  const canceller = new Canceller(point, life);
  const { subject } = canceller;
  function broken(rule: string, cause?: unknown): Error {
    return new Error(rule + canceller.describe(), cause === undefined ? {} : { cause });
  }

  async function judge(): Promise<void> {
    const ended = reportingTo(
      (what, error) =>
        onUnhandled(broken(`The task left ${what} unhandled: ${toText(error)}`, error)),
      () => canceller.run(task, lifetime ?? Infinity),
    );
    await Promise.race([ended, canceller.cancelled]);
    if (!(await settlesWithin(within, ended))) {
      throw broken(
        `The task was still running ${within} ms after it was cancelled. Pass the token to what it waits for, or race that.`,
      );
    }
    const { hasFailed, error } = await ended;
    if (hasFailed && !subject.isCancelled) {
      throw broken(`The task failed although its token was not cancelled: ${toText(error)}`, error);
    }
    if (hasFailed && !isCancellationOf(error, subject.token)) {
      throw broken(
        `The task rejected with something other than the token's cancellation: ${toText(error)}`,
        error,
      );
    }
    if (!hasFailed && point === BEFORE_THE_START && lifetime === undefined) {
      throw broken(
        "The task succeeded with a token that was already cancelled. Check the token before starting, and do not swallow its error. If the task is meant to run until it is cancelled, pass `lifetime`.",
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
    // A library may remove its listener only when its stream or socket has closed.
    await holdsWithin(
      within,
      () => subject.isCancelled || subject.abortListenersLeft().length === 0,
    );
    const leaks = subject.leaks();
    if (leaks) throw broken(leaks);
  }

  async function verifyState(): Promise<void> {
    try {
      await verify();
    } catch (error) {
      throw broken(`verify threw after the task had ended: ${toText(error)}`, error);
    }
  }

  const stopSpying = spyOn(subject);
  try {
    await Promise.race([judge(), standstill.finally(() => subject.cancel())]);
  } finally {
    canceller.stop();
    stopSpying();
  }
  await Promise.race([verifyState(), standstill]);
}

function settlesWithin(ms: number, promise: Promise<unknown>): Promise<boolean> {
  const { token, cancel } = CancellationToken.create();
  void promise.then(cancel);
  return holdsWithin(ms, () => token.isCancellationRequested, token);
}

/** Time is counted in several timers, so that a stall of the whole process is not held against the task. */
async function holdsWithin(
  ms: number,
  condition: () => boolean,
  wake?: CancellationToken,
): Promise<boolean> {
  const slice = Math.min(Math.max(ms / 10, 10), 50);
  for (let left = Math.max(ms, 1); left > 0 && !condition(); left -= slice) {
    await delay(Math.min(left, slice), wake).catch(ignore);
  }
  return condition();
}
