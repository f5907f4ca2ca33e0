// Works out whether a node is cancelled by asking upward, and remembers the answer until something
// changes that could make it wrong.

import { now } from "../base/timer.js";
import { type Cause, earliestOf, nextOrder } from "./cause.js";
import type { Deadline } from "./deadline.js";
import { type Detour, NO_PARENTS, type Node } from "./node.js";

/** Moves on whenever a node with children changes, and so outdates all that is remembered. */
export let epoch = 1;

/** The clock is read at most once in a read, and only if the read meets a deadline. */
let readTime: number | undefined;

export function isCancelled(node: Node): boolean {
  const { upstream } = node;
  if (upstream !== undefined && node.cause === undefined) {
    beginRead();
    do refresh(node);
    while (upstream.rule !== undefined && pollForeign(node));
  }
  return node.cause !== undefined;
}

/** Asks the foreign tokens that could change the node, and says whether one has been cancelled. */
export function pollForeign(node: Node): boolean | undefined {
  return node.upstream?.rule?.polls.some((poll) => poll());
}

export function beginRead(): void {
  readTime = undefined;
}

/** The time of the latest read. */
export function timeOfRead(): number {
  return (readTime ??= now());
}

/**
 * Milliseconds from the latest read, less a rounding margin: in floating point, 33.3 + 100 - 33.3 is
 * over 100.
 */
export function timeUntil(time: number): number {
  return time - timeOfRead() - 1e-4;
}

function isDue(deadline: Deadline | undefined): boolean {
  return deadline !== undefined && timeUntil(deadline.time) <= 0;
}

export function isOutdated({ cause, upstream }: Node): boolean {
  if (cause !== undefined || upstream === undefined) return false;
  return upstream.checkedAt !== epoch || isDue(upstream.nextDeadline);
}

/** Updates every outdated node at and above `node`, parents first. */
export function refresh(node: Node): void {
  if (isOutdated(node)) walkUp(node, updateIfOutdated);
}

function updateIfOutdated(node: Node): Detour {
  if (!isOutdated(node)) return;
  const { rule } = node.upstream!;
  return rule !== undefined ? rule.update(node) : update(node);
}

/** Visits a node, and first whatever other nodes the visit asks for. */
export function walkUp(start: Node, visit: (node: Node) => Detour): void {
  let stack: Node[] | undefined;
  for (let node: Node | undefined = start; node !== undefined; node = stack?.pop()) {
    const detour = visit(node);
    if (detour === undefined) continue;
    (stack ??= []).push(node);
    for (const other of detour) stack.push(other);
  }
}

/** Gives a node the earliest cause among its deadline and its parents, once those are up to date. */
export function update(node: Node): Detour {
  const { parents, deadline } = node.upstream!;
  let cause: Cause | undefined = isDue(deadline) ? deadline : undefined;
  let nextDeadline = deadline;
  for (const parent of parents) {
    if (isOutdated(parent)) return parents;
    cause = earliestOf(cause, parent.cause);
    nextDeadline = earliestOf(nextDeadline, parent.upstream?.nextDeadline);
  }
  if (cause === undefined) return void rememberAsLive(node, nextDeadline);
  if (cause === deadline) deadline.hurry();
  setCause(node, cause);
}

export function rememberAsLive({ upstream }: Node, nextDeadline: Deadline | undefined): void {
  upstream!.checkedAt = epoch;
  upstream!.nextDeadline = nextDeadline;
}

export function setCause(node: Node, cause: Cause): void {
  const { upstream } = node;
  node.cause = cause;
  if (upstream === undefined) return;
  // There is nothing left to ask, so the token need not keep what is above it.
  upstream.parents = NO_PARENTS;
  upstream.rule = undefined;
}

/** Outdates what is remembered below a node, which must have just been read as live. */
export function announceChange(node: Node): void {
  node.dueTime = undefined;
  if (node.hasChildren === false) return;
  epoch++;
  // The change cannot concern its parents. Saying so keeps a chain linear when undone leaf first.
  for (const { upstream } of node.upstream?.parents ?? NO_PARENTS) {
    if (upstream) upstream.checkedAt = epoch;
  }
}

/** Cancels a node that has just been read as live. Its listeners are left to a dispatch. */
export function markCancelled(node: Node, reason: unknown, makeError?: Cause["makeError"]): void {
  announceChange(node);
  // Only children compare causes, so a node without any need not pay for the clock.
  setCause(node, { time: node.hasChildren ? now() : 0, order: nextOrder(), reason, makeError });
}
