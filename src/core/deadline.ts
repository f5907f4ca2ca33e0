// A deadline is a time that reads compare with the clock. It has a timer only while someone listens.

import { Cause, SOMEDAY } from "./cause.js";
import { dispatchUnattended } from "./dispatch.js";
import { Interest, type Node } from "./node.js";
import { spreadInterest } from "./registrations.js";
import { announceChange, isCancelled, markCancelled } from "./state.js";
import { now, startTimer, timeBetween, type Timer } from "./timer.js";

/** Replaces the deadline of a node that has just been read as live. */
export function setDeadline(node: Node, ms: number): void {
  const deadline = ms < SOMEDAY.time ? new Cause(now() + Math.max(ms, 0), undefined, ms) : SOMEDAY;
  announceChange(node);
  node.horizon = node.ownHorizon = deadline;
  // Until now its listeners may have concerned nothing else, and so not been counted as interest.
  node.isDerived = true;
  spreadInterest(node);
  node.trigger?.(Interest.Finished);
  node.trigger = deadline === SOMEDAY ? undefined : createTrigger(node, deadline);
  if (node.count > 0) node.trigger?.(node.interest);
}

function createTrigger(node: Node, deadline: Cause): (interest: Interest) => void {
  let timer: Timer | undefined;
  const expire = (): void => {
    // The timer has the last word, since fake timers may leave the clock real.
    if (!isCancelled(node)) markCancelled(node, undefined, deadline.duration);
    dispatchUnattended(node);
  };
  return (interest) => {
    if (interest > Interest.Ignored) {
      (timer ??= startTimer(timeBetween(now(), deadline.time), expire)).keepAlive(
        interest === Interest.Awaited,
      );
    } else if (interest === Interest.Finished || node.cancelledBy) {
      timer?.stop();
      timer = undefined;
    } else if (idle.push(node) === 1) {
      void stopIdleTimers();
    }
  };
}

/**
 * Between two awaits a token has no listener for a few microtasks, and a new timer for each await
 * would cost more than all the rest. So a timer outlives its last listener by up to this many.
 */
const GRACE_MICROTASKS = 12;
const idle: Node[] = [];

async function stopIdleTimers(): Promise<void> {
  for (let left = GRACE_MICROTASKS; left > 0; left--) await undefined;
  for (const node of idle.splice(0)) if (node.count === 0) node.trigger?.(Interest.Finished);
}
