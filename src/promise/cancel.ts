// Carries a cancellation upstream, as far as nobody else needs the work.

import { type CancellationError, listenersFailed, toCancellationError } from "../base/errors.js";
import { cancellationOf, type CancellationToken } from "../core/index.js";
import { settle, type Step, wake } from "./step.js";

/** Cancels a step, and then throws what the listeners of the work that it stopped threw. */
export function cancel(step: Step, reason: unknown, error?: CancellationError): void {
  if (!step.isPending || step.cancellation) return;
  step.cancellation = { reason, error: error ?? toCancellationError(reason, cancel) };
  withdraw(step);
}

/** Cancels the step when the token is cancelled, until the step settles. */
export function cancelOn(step: Step, token: CancellationToken): void {
  if (!step.isPending) return;
  const registration = token.onCancellationRequested((reason) =>
    cancel(step, reason, cancellationOf(token)),
  );
  if (step.isPending) (step.resources ??= []).push(registration);
}

/** Withdraws a marked step from what it waits for. */
export function withdraw(start: Step): void {
  const cancellation = start.cancellation!;
  const path = markUpstream(start);
  const errors: unknown[] = [];
  for (const step of path) {
    try {
      step.stopWork?.(cancellation);
    } catch (thrown) {
      // Told by shape, for engines with no such class. Another library's may have only the name.
      const { name, errors: inner } = Object(thrown) as Partial<AggregateError>;
      errors.push(...(name === "AggregateError" && Array.isArray(inner) ? inner : [thrown]));
    }
  }
  // Start the rejection at each top of the path. A step whose handler is running does so itself.
  for (const step of path) {
    if (step.list && !step.list.cancellation) {
      step.upstream = undefined;
      wake(step);
    } else if (step.stopWork && !step.upstream) {
      settle(step, false, cancellation.error);
    }
  }
  if (errors.length > 0) throw listenersFailed(errors);
}

/** Marks every step that only `start` still needed. No user code runs until all are marked. */
function markUpstream(start: Step): Step[] {
  const path = [start];
  function mark(step: Step): void {
    if (step.cancellation) return;
    step.cancellation = start.cancellation;
    path.push(step);
  }
  for (const step of path) {
    step.inputs?.forEach(mark);
    if (step.list && --step.list.demand === 0) mark(step.list);
  }
  return path;
}
