// When a node will be cancelled if nothing changes. A read stops at the first sign that a node is
// live, so `canBeCancelled` and `timeRemaining` have a walk of their own, which asks every parent.

import { type Detour, NO_PARENTS, type Node } from "./node.js";
import { epoch, isCancelled, timeUntil, walkUp } from "./read.js";

/** The times of a cancellation that has happened, that has no deadline, and that cannot happen. */
export const ALREADY = 0;
export const SOMEDAY = Number.MAX_VALUE;
const NEVER = Infinity;

export function canBeCancelled(node: Node): boolean {
  return node.hasSource === true || dueAt(node) < NEVER;
}

export function timeRemaining(node: Node): number {
  if (node.upstream?.rule?.movesUnannounced) forgetDueTimes(node);
  const time = dueAt(node);
  if (isCancelled(node)) return 0;
  return time < SOMEDAY ? Math.ceil(timeUntil(time) * 1000) / 1000 : Infinity;
}

/** Only on the way from `node` up to its foreign tokens, so that it costs other tokens nothing. */
function forgetDueTimes(node: Node): void {
  const found = new Set([node]);
  for (const each of found) {
    if (!each.upstream?.rule) continue;
    each.dueTime = undefined;
    for (const parent of each.upstream.parents) found.add(parent);
  }
}

function dueAt(node: Node): number {
  walkUp(node, updateDueTime);
  return node.dueTime!.dueAt;
}

function hasDueTime(node: Node): boolean {
  return node.dueTime?.checkedAt === epoch;
}

function updateDueTime(node: Node): Detour {
  if (hasDueTime(node)) return;
  const { parents = NO_PARENTS, rule, deadline } = node.upstream ?? {};
  if (!parents.every(hasDueTime)) return parents;
  const times = parents.map((parent) => parent.dueTime!.dueAt);
  const ownTime = node.cause ? ALREADY : (deadline?.time ?? (node.hasSource ? SOMEDAY : NEVER));
  node.dueTime = {
    checkedAt: epoch,
    dueAt: rule?.dueAt?.(times) ?? times.reduce((a, b) => Math.min(a, b), ownTime),
  };
}
