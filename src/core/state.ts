// Works out whether a node is cancelled by asking upward, and remembers the answer until
// something changes that could make it wrong.

import { Cause, NEVER, SOMEDAY } from "./cause.js";
import type { Node, Poller } from "./node.js";
import { now, timeBetween } from "./timer.js";

/** The two differ at and below an `all`, where one live input shows that it is not cancelled. */
export const enum Precision {
  /** Whether the node is cancelled. */
  Quick,
  /** That, and its true horizon. */
  Exact,
}

/**
 * Moves on, by two, whenever a node with children changes. What a node remembers is good to a
 * given precision if it was checked at `epoch + precision` or later.
 */
let epoch = 2;

/** The clock is read at most once in a walk, and only if the walk meets a deadline. */
let walkTime: number | undefined;

// The hot paths here compare with `undefined` outright, which is faster than a test for truth.
export function isCancelled(node: Node, precision = Precision.Exact): boolean {
  if (node.isDerived && node.cancelledBy === undefined) {
    node.pollers?.forEach((poll) => poll());
    return isKnownCancelled(node, precision);
  }
  return node.cancelledBy !== undefined;
}

/** The same without asking foreign tokens, which tell a node that is listened to by themselves. */
export function isKnownCancelled(node: Node, precision: Precision): boolean {
  walkTime = undefined;
  if (isOutdated(node, precision)) refresh(node, precision);
  return node.cancelledBy !== undefined;
}

/** Milliseconds from the latest walk to a deadline. */
function timeUntil(deadline: Cause): number {
  return timeBetween((walkTime ??= now()), deadline.time);
}

function isDue(horizon: Cause): boolean {
  return horizon !== SOMEDAY && horizon !== NEVER && timeUntil(horizon) <= 0;
}

function isOutdated(node: Node, precision: Precision): boolean {
  return (
    node.cancelledBy === undefined &&
    ((node.parents !== undefined && node.checkedAt < epoch + precision) || isDue(node.horizon))
  );
}

/** Evaluates every outdated node at and above `start`, parents first. */
function refresh(start: Node, precision: Precision): void {
  const stack = [start];
  for (let node; (node = stack.at(-1));) {
    const height = stack.length;
    if (isOutdated(node, precision)) {
      const parents = parentsToAsk(node, precision);
      for (const parent of parents) if (isOutdated(parent, precision)) stack.push(parent);
      if (stack.length === height) evaluate(node, parents, precision);
    }
    if (stack.length === height) stack.pop();
  }
}

function parentsToAsk(node: Node, precision: Precision): Node[] {
  const parents = node.parents ?? [];
  if (node.firstLive === undefined || precision === Precision.Exact) return parents;
  // Asking one input at a time keeps a wide `all` linear while its inputs cancel one by one.
  while (parents[node.firstLive]?.cancelledBy) node.firstLive++;
  const witness = parents[node.firstLive];
  return witness ? [witness] : parents;
}

/** Sets the cause or the horizon of a node from parents that are up to date. */
function evaluate(node: Node, parents: Node[], precision: Precision): void {
  const needsAll = node.firstLive !== undefined;
  let horizon = needsAll ? undefined : node.ownHorizon;
  let cause = isDue(node.ownHorizon) ? horizon : undefined;
  // `all` takes the latest of what its parents offer, and any other link the earliest.
  for (const parent of parents) {
    if (parent.cancelledBy) {
      if (!cause || parent.cancelledBy.precedes(cause) !== needsAll) cause = parent.cancelledBy;
    } else if (!horizon || parent.horizon.precedes(horizon) !== needsAll) {
      horizon = parent.horizon;
    }
  }
  // An `all` is live while any parent offers a horizon, and any other link until it has a cause.
  if (needsAll ? horizon : !cause) {
    node.horizon = horizon!;
    node.checkedAt = epoch + precision;
  } else {
    const reasons = needsAll && parents.map((parent) => parent.cancelledBy!.reason);
    setCause(node, reasons ? new Cause(cause!.time, reasons, undefined, cause!.order) : cause);
  }
}

function setCause(node: Node, cause: Cause | undefined): void {
  node.cancelledBy = cause;
  node.parents = node.pollers = undefined;
}

/** Outdates what is remembered at and below a node, which must have just been read as live. */
export function announceChange(node: Node): void {
  node.checkedAt = 0;
  if (!node.isParent) return;
  epoch += 2;
  // The change cannot concern its parents. Saying so keeps a chain linear when undone leaf first.
  node.parents?.forEach((parent) => (parent.checkedAt = epoch + Precision.Exact));
}

/** Cancels a node that has just been read as live. Its listeners are left to a dispatch. */
export function markCancelled(
  node: Node,
  reason: unknown,
  duration?: number,
  makeError?: Cause["makeError"],
): void {
  announceChange(node);
  // Only children compare causes, so a node without any need not pay for the clock.
  setCause(node, new Cause(node.isParent ? now() : 0, reason, duration, undefined, makeError));
}

let nodesLinked = 0;

/** Puts a new node below its parents. */
export function link(node: Node, parents: Node[]): void {
  let cause: Cause | undefined;
  let merged: Set<Poller> | undefined;
  const linkedAt = epoch;
  for (const parent of parents) {
    if (isCancelled(parent)) cause ??= parent.cancelledBy;
    else if (parent.horizon.precedes(node.horizon)) node.horizon = parent.horizon;
    if (parent.level >= node.level) node.level = parent.level + 1;
    parent.isParent = true;
    parent.id ||= ++nodesLinked;
    // Most links have no foreign token above them, or the same ones as a parent: share its array.
    if (parent.pollers !== undefined && parent.pollers !== (node.pollers ??= parent.pollers)) {
      merged ??= new Set(node.pollers);
      for (const poll of parent.pollers) merged.add(poll);
    }
  }
  if (merged) node.pollers = [...merged];
  node.id = ++nodesLinked;
  node.isDerived = true;
  node.parents = parents;
  // An `all` is left to its first read.
  if (node.firstLive !== undefined) return;
  node.checkedAt = linkedAt + Precision.Exact;
  if (cause) setCause(node, cause);
}

export function canBeCancelled(node: Node): boolean {
  return isCancelled(node) || node.horizon !== NEVER;
}

export function timeRemaining(node: Node): number {
  node.pollers?.forEach((poll) => poll(true));
  if (isCancelled(node)) return 0;
  return node.horizon.precedes(SOMEDAY) ? timeUntil(node.horizon) : Infinity;
}
