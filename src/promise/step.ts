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

import type { CancellationError } from "../base/errors.js";
import { type List, type ListItem, remove } from "../base/list.js";
import { isPlainCancellation } from "../core/index.js";
import { ignore } from "../shared/cancelling.js";

export interface Cancellation {
  readonly reason: unknown;
  readonly error: CancellationError;
}

export type Handler = (value: unknown) => unknown;
export type Observer = (isFulfilled: boolean, outcome: unknown) => void;

export interface Step extends List<Step>, ListItem<Step> {
  isPending: boolean;
  isFulfilled: boolean;
  outcome: unknown;
  /** The mark of a cancelled step. */
  cancellation: Cancellation | undefined;
  /** Whether its error is what a `finally` handler threw, here or further up a cancelled path. */
  hasFailedCleanup: boolean;

  // As a consumer
  upstream: Step | undefined;
  list: Step | undefined;
  previous: Step | undefined;
  following: Step | undefined;
  wake: (() => void) | undefined;
  onFulfilled: Handler | undefined;
  onRejected: Handler | undefined;
  /** Takes the place of the two handlers, and is not skipped by a cancellation. */
  observer: Observer | undefined;
  /** The steps through which a combinator consumes its inputs. */
  inputs: Step[] | undefined;

  // As a producer
  first: Step | undefined;
  count: number;
  /** How many of its consumers have not been cancelled. */
  demand: number;
  /** Only where a chain begins: tells the work behind it to stop. */
  stopWork: ((cancellation: Cancellation) => void) | undefined;
  /** What to let go of when it settles. */
  resources: { dispose(): void }[] | undefined;
  isHandled: boolean;
  /** A native promise with the same error, through which the platform reports it as unhandled. */
  report: Promise<never> | undefined;
}

/** Not a class, whose field definitions cost a chain a tenth of its time. */
export function createStep(): Step {
  return {
    isPending: true,
    isFulfilled: false,
    outcome: undefined,
    cancellation: undefined,
    hasFailedCleanup: false,
    upstream: undefined,
    list: undefined,
    previous: undefined,
    following: undefined,
    wake: undefined,
    onFulfilled: undefined,
    onRejected: undefined,
    observer: undefined,
    inputs: undefined,
    first: undefined,
    count: 0,
    demand: 0,
    stopWork: undefined,
    resources: undefined,
    isHandled: false,
    report: undefined,
  };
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
  resources?.forEach(dispose);
}

function dispose(resource: { dispose(): void }): void {
  resource.dispose();
}

/** Takes a step out of its upstream's list and lets it go on, in a microtask. */
export function wake(step: Step): void {
  remove(step);
  step.wake!();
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

/** The key under which another copy reads a step's `hasFailedCleanup`. */
export const HAS_FAILED_CLEANUP = Symbol.for("cancelkit.hasFailedCleanup");

/** @internal The step behind one of this copy's promises. */
export let stepOf: (promise: object) => Step | undefined;

/** The step is a private field, so only the class can make `stepOf`. */
export function defineStepOf(read: typeof stepOf): void {
  stepOf = read;
}
