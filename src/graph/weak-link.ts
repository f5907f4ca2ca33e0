// A registration that lasts as long as some object does, and does not keep that object in memory.

import { createRegistration, register, unregister } from "./listen.js";
import type { Node, Registration } from "./node.js";

/** It holds each registration weakly too, since the node's other listeners may lead to the owner. */
let collected: FinalizationRegistry<WeakRef<Registration>> | undefined;

/** Hermes, and workerd before the compatibility date 2025-05-05, do not tell of a collection. */
export function canLinkWeakly(): boolean {
  return typeof FinalizationRegistry === "function";
}

/**
 * Listens to a node that has just been read as live, until `owner` is collected. It keeps no process
 * alive. Where links cannot be weak, it keeps the owner rather than lose the cancellation.
 */
export function linkWeakly<Owner extends object>(
  node: Node,
  owner: Owner,
  onCancelled: (owner: Owner) => void,
): Registration {
  const reference = canLinkWeakly() ? new WeakRef(owner) : holdStrongly(owner);
  const registration = createRegistration(listenerFor(reference, onCancelled), undefined, false);
  registration.isWeak = true;
  register(node, registration);
  if (canLinkWeakly()) {
    collected ??= new FinalizationRegistry(onCollected);
    collected.register(owner, new WeakRef(registration), registration);
  }
  return registration;
}

export function removeWeakLink(registration: Registration): void {
  collected?.unregister(registration);
  unregister(registration);
}

interface Reference<Owner> {
  deref(): Owner | undefined;
}

function holdStrongly<Owner>(owner: Owner): Reference<Owner> {
  return { deref: () => owner };
}

function listenerFor<Owner>(reference: Reference<Owner>, onCancelled: (owner: Owner) => void) {
  return (): void => {
    const owner = reference.deref();
    if (owner) onCancelled(owner);
  };
}

function onCollected(reference: WeakRef<Registration>): void {
  const registration = reference.deref();
  if (registration) unregister(registration);
}
