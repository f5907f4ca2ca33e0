import { follow, observe, toStep } from "./resolve.js";
import { createStep, settle, type Step } from "./step.js";

/** Makes `step` run `cleanUp` on any outcome of `upstream`, wait for it, and pass the outcome on. */
export function followWithCleanup(step: Step, upstream: Step, cleanUp: () => unknown): void {
  function fail(error: unknown): void {
    step.hasFailedCleanup = true;
    settle(step, false, error);
  }
  step.observer = (isFulfilled, outcome) => {
    const earlier = step.cancellation;
    // A step apart, out of the reach of a cancellation, so that a cleanup is never cut short.
    const cleanup = createStep();
    try {
      follow(cleanup, toStep(cleanUp()));
    } catch (error) {
      return fail(error);
    }
    observe(cleanup, (isClean, error) => {
      if (!isClean) fail(error);
      else if (step.cancellation !== earlier) settle(step, false, step.cancellation!.error);
      else settle(step, isFulfilled, outcome);
    });
  };
  follow(step, upstream);
}
