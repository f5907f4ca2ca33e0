// `token.signal`: an AbortSignal that is made when it is first read, and listens to its node.

import { errorOf } from "./cause.js";
import { createRegistration, register } from "./listen.js";
import type { Node } from "./node.js";
import { isCancelled } from "./read.js";

/** Makes a real `AbortSignal` that aborts, with the node's error, when the node is cancelled. */
export function createSignal(node: Node): AbortSignal {
  const controller = new AbortController();
  const abort = (): void => controller.abort(errorOf(node.cause!));
  if (isCancelled(node)) {
    abort();
  } else {
    const registration = createRegistration(abort, undefined, false);
    register(node, registration);
    // It goes first, so that the token's listeners find it aborted whenever it was made.
    if (registration.list) node.first = registration;
  }
  if (!HAS_NO_LIMIT) liftListenerLimit(controller.signal);
  return controller.signal;
}

/** From Node 24 on, neither a signal nor `fetch` limits its listeners. Lifting the limit is slow. */
const HAS_NO_LIMIT = parseInt(globalThis.process?.versions?.node) >= 24;

/** Pinned, because `fetch` sets a limit of 1,500 on a signal that it has listened to ten times. */
const NO_LIMIT = { get: () => Infinity, set() {} };

/** Where Node keeps a signal's limit. It is remembered, since the search is slow. */
let limitKey: symbol | undefined;

/** Older Nodes warn about a signal with many listeners. This is `setMaxListeners` without the import. */
function liftListenerLimit(signal: AbortSignal): void {
  limitKey ??= Object.getOwnPropertySymbols(signal).find(
    (key) => key.description === "events.maxEventTargetListeners",
  );
  if (limitKey && limitKey in signal) Object.defineProperty(signal, limitKey, NO_LIMIT);
}
