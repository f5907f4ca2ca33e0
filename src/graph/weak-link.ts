// A registration that lasts as long as some object does, and does not keep that object in memory.

import { createRegistration, register, unregister } from "./listen.js";
import type { Node, Registration } from "./node.js";

/** It holds each registration weakly too, since the node's other listeners may lead to the owner. */
let collected: FinalizationRegistry<WeakRef<Registration>> | undefined;

/** Hermes, and workerd before the compatibility date 2025-05-05, do not tell of a collection. */
export function canLinkWeakly(): boolean {
  return typeof FinalizationRegistry === "function";
}

/** Registers on a node that has just been read as live, until `owner` is collected, which `listener` must not prevent. */
export function linkWeakly(node: Node, owner: object, listener: () => void): Registration {
  const registration = createRegistration(listener, undefined, false);
  registration.isWeak = true;
  register(node, registration);
  if (canLinkWeakly()) {
    (collected ??= new FinalizationRegistry(onCollected)).register(
      owner,
      new WeakRef(registration),
    );
  }
  return registration;
}

function onCollected(reference: WeakRef<Registration>): void {
  const registration = reference.deref();
  if (registration) unregister(registration);
}
