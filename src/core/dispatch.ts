// Runs the listeners of cancelled nodes.

import { listenersFailed, reportUncaught } from "./errors.js";
import type { Node } from "./node.js";
import { disconnect, unregister } from "./registrations.js";
import { isKnownCancelled, Precision } from "./state.js";

/** Delivers the cancellation of `origin`, if nobody has. Then throws what its listeners threw. */
export function dispatch(origin: Node): void {
  if (origin.claimed) return;
  origin.claimed = true;
  const batch = origin.isParent || origin.isDerived ? claimConnected(origin) : [origin];
  let errors: unknown[] | undefined;
  for (const node of batch) {
    // Taking one at a time from the front lets a listener unregister the ones behind it.
    while (node.first !== undefined) {
      const { listener, subject } = node.first;
      // A link that is still here belongs to an `all` that goes on waiting.
      unregister(node.first);
      try {
        listener?.call(subject, node.cancelledBy!.reason);
      } catch (error) {
        (errors ??= []).push(error);
      }
    }
  }
  if (errors) throw listenersFailed(errors);
}

/** For a cancellation that no user called for, and so has nobody to throw to. */
export function dispatchUnattended(origin: Node): void {
  try {
    dispatch(origin);
  } catch (error) {
    reportUncaught(error);
  }
}

/**
 * Collects and disconnects the cancelled nodes that are linked to `origin`, parents first. It looks
 * up as well as down, because a parent whose deadline has passed may still wait for its timer.
 */
function claimConnected(origin: Node): Node[] {
  const batch = [origin];
  const claim = (node: Node | undefined): void => {
    if (!node || node.claimed || !isKnownCancelled(node, Precision.Quick)) return;
    node.claimed = true;
    batch.push(node);
  };
  for (const node of batch) {
    for (let item = node.first!, left = node.count; left > 0; item = item.following!, left--) {
      if (!item.listener) claim(item.subject as Node);
    }
    node.links?.forEach((link) => claim(link.list));
  }
  batch.forEach(disconnect);
  return batch.sort((a, b) => a.id - b.id);
}
