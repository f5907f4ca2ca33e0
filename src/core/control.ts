// What the owner of a node can do to it.

import { NEVER } from "./cause.js";
import { dispatch } from "./dispatch.js";
import type { Node } from "./node.js";
import { disconnect, unregister } from "./registrations.js";
import { announceChange, isCancelled, markCancelled } from "./state.js";

export function cancel(node: Node, reason: unknown): void {
  if (node.ownHorizon === NEVER) return;
  if (!isCancelled(node)) markCancelled(node, reason);
  // Also after an earlier cause, whose listeners may still be waiting for a timer.
  dispatch(node);
}

export function dispose(node: Node): void {
  const cancelled = isCancelled(node);
  // The listeners of a cancelled node still need the trigger or the parent that will run them.
  if (!cancelled || node.count === 0) disconnect(node);
  node.ownHorizon = NEVER;
  if (cancelled) return;
  announceChange(node);
  node.horizon = NEVER;
  node.parents = node.pollers = undefined;
  while (node.first !== undefined) unregister(node.first);
}
