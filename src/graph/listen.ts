// Registers listeners, and keeps a node connected to its parents and its trigger while it has any.

import { append, remove } from "../base/list.js";
import { Interest, type Node, type Registration } from "./node.js";
import { canBeCancelled } from "./due-time.js";

export function createRegistration(
  listener: Registration["listener"],
  subject: unknown,
  keepsAlive: boolean,
): Registration {
  return {
    list: undefined,
    previous: undefined,
    following: undefined,
    listener,
    subject,
    keepsAlive,
  };
}

/** Adds a listener to a node that has just been read. One that cannot cancel any more keeps none. */
export function register(node: Node, registration: Registration): void {
  if (!isWorthListeningTo(node)) return;
  attach(node, registration);
  if (node.upstream !== undefined) spreadInterest(node);
}

export function unregister(registration: Registration): void {
  // The user may keep the unregister function, which must not keep the listener.
  registration.listener = registration.subject = undefined;
  const node = registration.list;
  if (node === undefined) return;
  detach(node, registration);
  if (node.upstream !== undefined) spreadInterest(node);
}

export function registrationsOn(node: Node): Registration[] {
  const all: Registration[] = [];
  for (let item = node.first!; all.length < node.count; item = item.following!) all.push(item);
  return all;
}

/** Cuts a node off from its trigger and its parents, for good. */
export function disconnect(node: Node): void {
  const { upstream } = node;
  if (upstream === undefined) return;
  node.upstream = undefined;
  upstream.trigger?.follow(Interest.Ignored);
  if (upstream.links !== undefined) for (const link of upstream.links) unregister(link);
}

/** Tells the node's trigger and parents, and theirs in turn, of a change in its interest. */
export function spreadInterest(start: Node): void {
  // Made only when there are several nodes to visit, which in a plain chain there never are.
  let rest: Node[] | undefined;
  for (let next: Node | undefined = start; next !== undefined; next ??= rest?.pop()) {
    const node: Node = next;
    next = undefined;
    const { upstream } = node;
    const interest = interestIn(node);
    if (upstream === undefined || upstream.interest === interest) continue;
    upstream.trigger?.follow(interest);
    // Its links linger along with its timer, except where a rule needs them gone at once.
    if (interest === Interest.Ignored && upstream.deadline?.isLingering && !upstream.rule) continue;
    const isJoining = upstream.interest === Interest.Ignored;
    const links = (upstream.links ??= createLinks(node));
    upstream.interest = interest;
    for (let index = 0; index < links.length; index++) {
      const link = links[index]!;
      const parent = isJoining ? upstream.parents[index] : link.list;
      if (parent === undefined || (isJoining && !isWorthListeningTo(parent))) continue;
      if (isJoining) attach(parent, link);
      setKeepsAlive(parent, link, interest === Interest.Awaited);
      if (interest === Interest.Ignored) detach(parent, link);
      if (parent.upstream === undefined) continue;
      if (next !== undefined) (rest ??= []).push(next);
      next = parent;
    }
  }
}

function interestIn(node: Node): Interest {
  if (node.awaiting > 0) return Interest.Awaited;
  return node.count > 0 ? Interest.Watched : Interest.Ignored;
}

function isWorthListeningTo(node: Node): boolean {
  return node.cause === undefined && canBeCancelled(node);
}

function createLinks(child: Node): Registration[] {
  return child.upstream!.parents.map(() => createRegistration(undefined, child, false));
}

function attach(node: Node, registration: Registration): void {
  append(node, registration);
  if (registration.keepsAlive === true) node.awaiting++;
}

function detach(node: Node, registration: Registration): void {
  remove(registration);
  if (registration.keepsAlive === true) node.awaiting--;
}

function setKeepsAlive(node: Node, registration: Registration, keepsAlive: boolean): void {
  if (registration.keepsAlive !== keepsAlive) node.awaiting += keepsAlive ? 1 : -1;
  registration.keepsAlive = keepsAlive;
}
