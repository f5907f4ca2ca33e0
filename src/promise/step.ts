// The graph behind CancellablePromise. Each promise is a step, which waits for at most one step
// upstream, or for several through `inputs`.
//
// Invariants:
// 1. A waiting step is in the list of its upstream, and nothing else upstream holds it. A settled
//    step holds only its outcome.
// 2. Cancelling only marks steps (cancel.ts). The rejection then flows down from the top of the
//    marked path like any other (resolve.ts), which is what runs `finally` handlers upstream first.
// 3. A step that is marked when it settles is rejected.
// 4. Steps wake each other through microtasks and the walk upstream is a loop, so nothing recurses.

import { isPlainCancellation } from "../core/is-cancellation.js";
import { type List, type ListItem, remove } from "../core/list.js";
import { ignore } from "../shared/cancelling.js";

export interface Cancellation {
  readonly reason: unknown;
  readonly error: unknown;
}

export type Handler = (value: unknown) => unknown;
export type Observer = (isFulfilled: boolean, outcome: unknown) => void;

export class Step implements List<Step>, ListItem<Step> {
  isPending = true;
  isFulfilled = false;
  outcome: unknown = undefined;
  /** The mark of a cancelled step. */
  cancellation: Cancellation | undefined = undefined;

  // As a consumer
  upstream: Step | undefined = undefined;
  list: Step | undefined = undefined;
  previous: Step | undefined = undefined;
  following: Step | undefined = undefined;
  wake: ((step: Step) => void) | undefined = undefined;
  onFulfilled: Handler | undefined = undefined;
  onRejected: Handler | undefined = undefined;
  /** Takes the place of the two handlers, and is not skipped by a cancellation. */
  observer: Observer | undefined = undefined;
  /** The steps through which a combinator consumes its inputs. */
  inputs: Step[] | undefined = undefined;

  // As a producer
  first: Step | undefined = undefined;
  count = 0;
  /** How many of its consumers have not been cancelled. */
  demand = 0;
  /** Only where a chain begins: tells the work behind it to stop. */
  stopWork: ((reason: unknown) => void) | undefined = undefined;
  /** What to let go of when it settles. */
  resources: { dispose(): void }[] | undefined = undefined;
  isHandled = false;
  /** A native promise with the same error, through which the platform reports it as unhandled. */
  report: Promise<never> | undefined = undefined;
}

export function settle(step: Step, isFulfilled: boolean, outcome: unknown): void {
  if (!step.isPending) return;
  const { resources } = step;
  step.isPending = false;
  step.isFulfilled = isFulfilled;
  step.outcome = outcome;
  step.inputs = step.stopWork = step.resources = undefined;
  if (!isFulfilled && !step.isHandled) step.report = reportUnlessCancellation(outcome);
  while (step.first !== undefined) wake(step.first);
  if (resources !== undefined) for (const resource of resources) resource.dispose();
}

/** Takes a step out of its upstream's list and lets it go on, in a microtask. */
export function wake(step: Step): void {
  remove(step);
  step.wake!(step);
  step.wake = undefined;
}

export function markHandled(step: Step): void {
  step.isHandled = true;
  step.report?.catch(ignore);
  step.report = undefined;
}

/** Makes an unhandled rejection of any error but a plain cancellation. A timeout is not one. */
export function reportUnlessCancellation(error: unknown): Promise<never> | undefined {
  return isPlainCancellation(error) ? undefined : Promise.reject(error);
}

/** Marks the promises of every copy of this package. */
export const BRAND = Symbol.for("cancelkit.CancellablePromise");

/** @internal The step behind one of this copy's promises. */
export let stepOf: (promise: object) => Step | undefined;

/** Keeps a promise's step out of its users' reach, and makes it an `instanceof Promise`. */
export class StepHolder {
  readonly #step = new Step();

  static {
    stepOf = (promise) => (#step in promise ? promise.#step : undefined);
    // Not `extends Promise`: `await` and the native `then` could then go round our own.
    Object.setPrototypeOf(this.prototype, Promise.prototype);
    Object.defineProperty(this.prototype, BRAND, {});
  }
}
