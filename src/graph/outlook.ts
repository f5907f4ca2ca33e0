// When a node will be cancelled if nothing changes. A read stops at the first sign that a node is
// live, so `canBeCancelled` and `timeRemaining` have a walk of their own, which asks every parent.

import { type Detour, NO_PARENTS, type Node } from "./node.js";
import { epoch, forgetAll, isCancelled, timeUntil, walkUp } from "./read.js";

/** The times of a cancellation that has happened, that has no deadline, and that cannot happen. */
export const ALREADY = 0;
export const SOMEDAY = Number.MAX_VALUE;
const NEVER = Infinity;

export function canBeCancelled(node: Node): boolean {
  return node.hasSource === true || dueAt(node) < NEVER;
}

export function timeRemaining(node: Node): number {
  // Foreign tokens may have changed without a word.
  if (node.upstream?.rule) forgetAll();
  const time = dueAt(node);
  if (isCancelled(node)) return 0;
  return time < SOMEDAY ? Math.ceil(timeUntil(time) * 1000) / 1000 : Infinity;
}

function dueAt(node: Node): number {
  walkUp(node, updateOutlook);
  return node.outlook!.dueAt;
}

function hasOutlook(node: Node): boolean {
  return node.outlook?.checkedAt === epoch;
}

function updateOutlook(node: Node): Detour {
  if (hasOutlook(node)) return;
  const { parents = NO_PARENTS, rule, deadline } = node.upstream ?? {};
  if (!parents.every(hasOutlook)) return parents;
  const times = parents.map((parent) => parent.outlook!.dueAt);
  const ownTime = node.cause ? ALREADY : (deadline?.time ?? (node.hasSource ? SOMEDAY : NEVER));
  node.outlook = {
    checkedAt: epoch,
    dueAt: rule?.dueAt?.(times) ?? times.reduce((a, b) => Math.min(a, b), ownTime),
  };
}
