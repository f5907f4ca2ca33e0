// Carries outcomes downstream: the promise resolution procedure, and running handlers.

import { append } from "../base/list.js";
import { hasCancel } from "../base/shapes.js";
import { runUnattended } from "../base/unattended.js";
import { withdraw } from "./cancel.js";
import {
  BRAND,
  createStep,
  type Handler,
  HAS_FAILED_CLEANUP,
  markHandled,
  type Observer,
  settle,
  type Step,
  stepOf,
} from "./step.js";

/** Makes `step` a consumer of `upstream`. */
export function follow(step: Step, upstream: Step): void {
  // A native `then` made now, so that the handler runs in its caller's async context.
  void subscribe(step, upstream).then(() => advance(step));
}

/** Gives a native promise that resolves when the step may go on. */
function subscribe(step: Step, upstream: Step): Promise<void> {
  step.upstream = upstream;
  markHandled(upstream);
  if (!upstream.isPending) return Promise.resolve();
  append(upstream, step);
  upstream.demand++;
  return new Promise((wake) => (step.wake = wake));
}

export function observe(upstream: Step, observer: Observer): Step {
  const step = createStep();
  step.observer = observer;
  follow(step, upstream);
  return step;
}

/** Goes on with a step whose upstream has settled, or has been left to its other consumers. */
function advance(step: Step): void {
  const { upstream, cancellation, onFulfilled, onRejected, observer } = step;
  step.upstream = step.onFulfilled = step.onRejected = step.observer = undefined;
  const isFulfilled = cancellation === undefined && upstream!.isFulfilled;
  // On a cancelled path the error comes from above, where a `finally` may have replaced it.
  const outcome = cancellation && !upstream?.cancellation ? cancellation.error : upstream!.outcome;
  if (cancellation && upstream?.cancellation) step.hasFailedCleanup = upstream.hasFailedCleanup;
  if (observer !== undefined) return observer(isFulfilled, outcome);
  const handler = isFulfilled ? onFulfilled : onRejected;
  if (handler === undefined || cancellation !== undefined) settle(step, isFulfilled, outcome);
  else runHandler(step, handler, outcome);
}

function runHandler(step: Step, handler: Handler, argument: unknown): void {
  try {
    resolve(step, handler(argument));
  } catch (error) {
    conclude(step, false, error);
  }
}

/** Settles with the result of a handler, unless the step was cancelled while that ran. */
function conclude(step: Step, isFulfilled: boolean, outcome: unknown): void {
  if (step.cancellation === undefined) settle(step, isFulfilled, outcome);
  else settle(step, false, step.cancellation.error);
}

export function resolve(step: Step, value: unknown): void {
  try {
    if (!adopt(step, value)) conclude(step, true, value);
  } catch (error) {
    conclude(step, false, error);
  }
}

/** The step of one of our promises, or else a new step that is resolved with the value. */
export function toStep(value: unknown): Step {
  const own = typeof value === "object" && value !== null ? stepOf(value) : undefined;
  if (own) return own;
  const step = createStep();
  resolve(step, value);
  return step;
}

/** If `value` is a thenable, makes the step wait for it and says so. Reading `then` may throw. */
function adopt(step: Step, value: unknown): boolean {
  if (value === null || (typeof value !== "object" && typeof value !== "function")) return false;
  const upstream = stepOf(value) ?? foreignStep(value);
  if (upstream === undefined) return false;
  if (upstream === step) throw new TypeError("A promise cannot be resolved with itself");
  const ready = subscribe(step, upstream);
  // Native promises take one more microtask here. Taking it too gives races the same winners.
  void Promise.resolve().then(() => void ready.then(() => advance(step)));
  if (step.cancellation) runUnattended(() => withdraw(step));
  return true;
}

/** The `resolve` and `reject` of a step where a chain begins. Only the first call counts. */
export function resolversOf(step: Step): { resolve: Handler; reject: Handler } {
  let isResolved = false;
  function finish(isFulfilled: boolean, outcome: unknown): void {
    if (isResolved) return;
    isResolved = true;
    try {
      // Also when it comes too late, so that the abandoned promise is cancelled and stays quiet.
      if (isFulfilled && adopt(step, outcome)) return;
    } catch (error) {
      isFulfilled = false;
      outcome = error;
    }
    // Marked and still pending means that its work is being told to stop, and has answered.
    if (step.isPending) step.cancellation = undefined;
    settle(step, isFulfilled, outcome);
  }
  return { resolve: (value) => finish(true, value), reject: (error) => finish(false, error) };
}

/**
 * One step for each pending foreign thenable. So it gets one `then` however many consumers come and
 * go, and its `cancel()` is called only when the last has gone.
 */
const foreignSteps = new WeakMap<object, Step>();

function foreignStep(thenable: object): Step | undefined {
  const { then } = thenable as { then?: unknown };
  if (typeof then !== "function") return undefined;
  const known = foreignSteps.get(thenable);
  if (known && !known.cancellation) return known;

  const step = createStep();
  step.isHandled = true;
  step.resources = [
    { dispose: () => foreignSteps.get(thenable) === step && foreignSteps.delete(thenable) },
  ];
  foreignSteps.set(thenable, step);
  const { resolve: onFulfilled, reject: onRejected } = resolversOf(step);
  let derived: unknown;
  try {
    derived = then.call(thenable, onFulfilled, onRejected);
  } catch (error) {
    onRejected(error);
  }
  // Another copy of this package counts its own consumers, so we cancel only our place among them.
  const target = BRAND in thenable ? derived : thenable;
  if (!hasCancel(target)) {
    step.demand++; // Nothing can stop it, so it is never given up.
  } else if (step.isPending) {
    step.stopWork = ({ reason }) => {
      if (target !== thenable) reportOnlyCleanups(derived as Promise<unknown>);
      target.cancel(reason);
    };
  }
  return step;
}

/** Nobody else can handle our place in another copy's chain. If that copy cannot tell, it reports. */
function reportOnlyCleanups(place: Promise<unknown>): void {
  void place.catch((error: unknown) => {
    if (Reflect.get(place, HAS_FAILED_CLEANUP) !== false) throw error;
  });
}
