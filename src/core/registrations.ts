// Registers listeners, and keeps a node connected to its parents and its trigger for exactly as
// long as it has any.

import { NEVER } from "./cause.js";
import { append, remove } from "./list.js";
import { Awaits, Interest, type Node, type Registration } from "./node.js";

/** Adds a listener to a node that has just been read. One that cannot cancel any more keeps none. */
export function register(
  node: Node,
  listener: (reason: unknown) => unknown,
  thisArg: unknown,
  awaits: Awaits,
): Registration {
  const registration = createRegistration(listener, thisArg, awaits);
  attach(node, registration);
  if (node.isDerived) spreadInterest(node);
  return registration;
}

export function unregister(registration: Registration): void {
  // The user may keep the unregister function, which must not keep the listener.
  registration.listener = registration.subject = undefined;
  const node = registration.list;
  if (node === undefined) return;
  node.awaiting -= registration.awaits;
  remove(registration);
  if (node.isDerived) spreadInterest(node);
}

function createRegistration(
  listener: Registration["listener"],
  subject: unknown,
  awaits: Awaits,
): Registration {
  return { list: undefined, previous: undefined, following: undefined, listener, subject, awaits };
}

function attach(node: Node, registration: Registration): void {
  if (node.cancelledBy !== undefined || node.horizon === NEVER) return;
  append(node, registration);
  node.awaiting += registration.awaits;
}

/** Cuts a cancelled or disposed node off from its trigger and its parents. */
export function disconnect(node: Node): void {
  node.trigger?.(Interest.Finished);
  node.links?.forEach(unregister);
  node.trigger = node.links = undefined;
}

/** Tells the node's trigger and parents, and theirs in turn, of a change in its interest. */
export function spreadInterest(start: Node): void {
  // Made only when a parent has something above it too, which in most graphs none has.
  let rest: Node[] | undefined;
  for (let node: Node | undefined = start; node !== undefined; node = rest?.pop()) {
    const before = node.interest;
    const interest =
      node.awaiting > 0 ? Interest.Awaited : node.count > 0 ? Interest.Watched : Interest.Ignored;
    if (interest === before) continue;
    node.interest = interest;
    node.trigger?.(interest);
    let index = 0;
    for (const link of (node.links ??= createLinks(node))) {
      if (before === Interest.Ignored) attach(node.parents![index++]!, link);
      const parent = link.list;
      if (parent === undefined) continue;
      parent.awaiting -= link.awaits;
      link.awaits = interest === Interest.Awaited ? Awaits.Yes : Awaits.No;
      parent.awaiting += link.awaits;
      if (interest === Interest.Ignored) remove(link);
      if (parent.isDerived) (rest ??= []).push(parent);
    }
  }
}

function createLinks(child: Node): Registration[] {
  return child.parents?.map(() => createRegistration(undefined, child, Awaits.No)) ?? [];
}
