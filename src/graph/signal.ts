// `token.signal`: an AbortSignal that is made when it is first read, and listens to its node.
//
// That makes the node's parents hold it. So where we can see who listens to the signal, it listens to
// its node only while somebody does. At other times it catches up whenever it is looked at.

import { errorOf } from "./cause.js";
import { timeRemaining } from "./due-time.js";
import { createRegistration, register, unregister } from "./listen.js";
import type { Node, Registration } from "./node.js";
import { isCancelled } from "./read.js";
import { liftListenerLimit, type Watcher, watchSignal } from "./signal-insides.js";

/** Makes a real `AbortSignal` that aborts, with the node's error, when the node is cancelled. */
export function createSignal(node: Node): AbortSignal {
  const controller = new AbortController();
  const { signal } = controller;
  const abort = (): void => controller.abort(errorOf(node.cause!));
  liftListenerLimit(signal);
  if (!mayStayForGood(node) || !watchSignal(signal, createWatcher(node, abort)))
    connect(node, abort);
  return signal;
}

/** Watching costs a microsecond or two, so it is only for a node that nothing else takes off its parents. */
function mayStayForGood(node: Node): boolean {
  if (node.isManaged || node.upstream === undefined) return false;
  return node.upstream.deadline === undefined && timeRemaining(node) === Infinity;
}

function connect(node: Node, abort: () => void, watcher?: Watcher): Registration | undefined {
  if (isCancelled(node)) return void abort();
  const registration = createRegistration(abort, watcher, false);
  register(node, registration);
  // It goes first, so that the token's listeners find it aborted whenever it was made.
  if (registration.list) node.first = registration;
  return registration;
}

/**
 * The signals that have just been looked at. They listen until the next microtask, so that none can turn
 * aborted, with no event, between a check and the `addEventListener` that follows it.
 */
const lookedAt = new Set<Watcher>();

export function forgetLooks(): void {
  for (const watcher of lookedAt) watcher.update();
}

function createWatcher(node: Node, abort: () => void): Watcher {
  let registration: Registration | undefined;
  return {
    listeners: 0,
    isPinned: false,
    update(isLook) {
      if (!isLook) lookedAt.delete(this);
      else if (registration?.list) return;
      else if (lookedAt.add(this).size === 1) void Promise.resolve().then(forgetLooks);
      // A deadline gets its timer in any case, for fake timers to run.
      if (isLook || this.listeners > 0 || this.isPinned || timeRemaining(node) < Infinity) {
        if (!registration?.list) registration = connect(node, abort, this);
      } else if (registration) {
        unregister(registration);
      }
    },
  };
}
