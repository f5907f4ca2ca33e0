// What the owner of a node can do to it.

import type { Frame } from "../base/stacks.js";
import { earliestOf } from "./cause.js";
import { Deadline } from "./deadline.js";
import { dispatch } from "./dispatch.js";
import { disconnect, spreadInterest, unregister } from "./listen.js";
import { createUpstream, Interest, type Node } from "./node.js";
import { SOMEDAY } from "./due-time.js";
import { announceChange, beginRead, isCancelled, markCancelled, rememberAsLive } from "./read.js";
import { watcherOf } from "./signal-insides.js";

/** `entrance` is the function that the user called, at whose call the error's stack is to start. */
export function cancel(node: Node, reason: unknown, entrance: Frame): void {
  if (!node.hasSource) return;
  if (!isCancelled(node)) markCancelled(node, reason);
  // Also after an earlier cause, whose listeners may still be waiting for a timer.
  dispatch(node, entrance);
}

/** Replaces the node's deadline. `Infinity` leaves it with none. */
export function cancelAfter(node: Node, ms: number, message?: string): void {
  beginRead();
  if (!node.hasSource || isCancelled(node)) return;
  const deadline = ms < SOMEDAY ? new Deadline(node, ms, message) : undefined;
  const upstream = (node.upstream ??= createUpstream());
  const replaced = upstream.deadline;
  upstream.deadline = upstream.trigger = deadline;
  replaced?.follow(Interest.Ignored);
  announceChange(node);
  // `nextDeadline` may still be the replaced one. That costs one needless update, at most.
  rememberAsLive(node, earliestOf(upstream.nextDeadline, deadline));
  // Its listeners may not have counted as interest until now, and its links may have been lingering.
  spreadInterest(node);
  if (node.count > 0) deadline?.follow(upstream.interest);
  watcherOf(node.signal)?.update();
}

export function dispose(node: Node): void {
  if (isCancelled(node)) {
    // Its listeners still need the trigger or the parent that will run them.
    if (node.count === 0) disconnect(node);
  } else {
    announceChange(node);
    disconnect(node);
    while (node.first !== undefined) unregister(node.first);
  }
  node.hasSource = false;
}

/** Takes a live node off its parents and its deadline. Only its source can cancel it from then on. */
export function leaveParents(node: Node): void {
  if (isCancelled(node)) return;
  announceChange(node);
  disconnect(node);
}
