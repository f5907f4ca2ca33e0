import { wrongArgument } from "../base/checks.js";
import { aggregate } from "../base/errors.js";
import { isIterable } from "../base/shapes.js";
import { runUnattended } from "../base/unattended.js";
import { isPlainCancellation } from "../core/index.js";
import { ignore } from "../shared/cancelling.js";
import { cancel } from "./cancel.js";
import { observe, toStep } from "./resolve.js";
import { createStep, reportUnlessCancellation, settle, type Step } from "./step.js";

export interface Combinator {
  /** Whether an input's outcome is at once the outcome of the whole. */
  decides(isFulfilled: boolean): boolean;
  /** What to keep of an outcome that does not decide. The default is the outcome itself. */
  describe?(isFulfilled: boolean, outcome: unknown): unknown;
  /** Settles the step when no input has decided. */
  finish?(step: Step, kept: unknown[]): void;
}

const fulfil = (step: Step, kept: unknown[]): void => settle(step, true, kept);

export const ALL: Combinator = { decides: (isFulfilled) => !isFulfilled, finish: fulfil };
export const RACE: Combinator = { decides: () => true };
export const ANY: Combinator = {
  decides: (isFulfilled) => isFulfilled,
  finish: (step, errors) => settle(step, false, aggregate(errors, "Every promise failed")),
};
export const ALL_SETTLED: Combinator = {
  decides: () => false,
  describe: (isFulfilled, value) =>
    isFulfilled ? { status: "fulfilled", value } : { status: "rejected", reason: value },
  finish: fulfil,
};

/** Makes `step` a consumer of all `values`, until it is cancelled or settles. Throws on bad input. */
export function combine(step: Step, values: unknown, combinator: Combinator): void {
  if (!isIterable(values)) throw wrongArgument("values", values, "an array of promises");
  const upstreams = Array.from(values, toStep);
  const kept = new Array<unknown>(upstreams.length);
  let remaining = upstreams.length;
  /** The first error, other than a plain cancellation, that an input gave once it was withdrawn. */
  let lateFailure: { error: unknown } | undefined;

  function onInput(index: number, isFulfilled: boolean, outcome: unknown): void {
    remaining--;
    const input = inputs[index]!;
    if (input.cancellation) return onWithdrawn(input, outcome);
    if (!step.isPending) return;
    if (combinator.decides(isFulfilled)) {
      settle(step, isFulfilled, outcome);
      withdrawFrom(inputs);
    } else {
      kept[index] = combinator.describe ? combinator.describe(isFulfilled, outcome) : outcome;
      if (remaining === 0) combinator.finish?.(step, kept);
    }
  }

  /**
   * A cancelled step waits for its inputs' `finally` handlers, and loses none of their errors. An input's
   * own outcome, such as its timeout, counts as handled, as it does for `Promise.all`.
   */
  function onWithdrawn(input: Step, error: unknown): void {
    if (error !== input.cancellation!.error && !isPlainCancellation(error)) {
      if (step.isPending && !lateFailure) {
        lateFailure = { error };
        step.hasFailedCleanup = input.hasFailedCleanup;
      } else if (input.hasFailedCleanup) {
        void reportUnlessCancellation(error);
      }
    }
    if (remaining === 0 && step.isPending) {
      settle(step, false, (lateFailure ?? step.cancellation!).error);
    }
  }

  const inputs = upstreams.map((upstream, index) =>
    observe(upstream, (isFulfilled, outcome) => onInput(index, isFulfilled, outcome)),
  );
  step.inputs = inputs;
  if (remaining > 0) return;
  // A race of nothing stays pending, and has no input to bring it its cancellation.
  step.stopWork = ignore;
  combinator.finish?.(step, kept);
}

function withdrawFrom(inputs: Step[]): void {
  const losers = createStep();
  losers.inputs = inputs.filter((input) => input.list);
  if (losers.inputs.length === 0) return;
  runUnattended(() => cancel(losers, "The result is no longer needed"));
}
