// Runs the listeners of cancelled nodes.

import { listenersFailed } from "../base/errors.js";
import { enterThrough, type Frame } from "../base/stacks.js";
import { runUnattended } from "../base/unattended.js";
import { disconnect, unregister } from "./listen.js";
import type { Node } from "./node.js";
import { isCancelled } from "./read.js";

/** Delivers the cancellation of `origin`, if nobody has. Then throws what its listeners threw. */
export function dispatch(origin: Node, entrance: Frame): void {
  if (origin.isClaimed) return;
  origin.isClaimed = true;
  const isAlone = !origin.hasChildren && origin.upstream === undefined;
  const batch = isAlone ? [origin] : claimConnected(origin);
  const outer = enterThrough(entrance);
  let errors: unknown[] | undefined;
  for (const node of batch) {
    disconnect(node);
    // Taking one at a time from the front lets a listener unregister the ones behind it.
    while (node.first !== undefined) {
      const { listener, subject } = node.first;
      // This also drops the link of a child that goes on waiting for other parents.
      unregister(node.first);
      try {
        listener?.call(subject, node.cause!.reason);
      } catch (error) {
        (errors ??= []).push(error);
      }
    }
  }
  enterThrough(outer);
  if (errors) throw listenersFailed(errors);
}

/** For a cancellation that no user called for, and so has nobody to throw to. */
export function dispatchUnattended(origin: Node): void {
  runUnattended(() => dispatch(origin, dispatchUnattended));
}

/**
 * Collects the cancelled nodes that are linked to `origin`, parents first. It looks up as well as
 * down, because a parent whose deadline has passed may still wait for its timer.
 */
function claimConnected(origin: Node): Node[] {
  const batch = [origin];
  let isInOrder = true;
  function claim(node: Node | undefined): void {
    if (node === undefined || node.isClaimed === true || !isCancelled(node)) return;
    node.isClaimed = true;
    if (node.id < batch[batch.length - 1]!.id) isInOrder = false;
    batch.push(node);
  }
  for (const node of batch) {
    for (let item = node.first!, left = node.count; left > 0; item = item.following!, left--) {
      if (item.listener === undefined) claim(item.subject as Node);
    }
    const links = node.upstream?.links;
    if (links !== undefined) for (const link of links) claim(link.list);
  }
  return isInOrder ? batch : batch.sort((a, b) => a.id - b.id);
}
