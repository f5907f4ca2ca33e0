// A signal that has no handler ends any process but process 1 of a container, which ignores it. There
// a stand-in listens and exits. It does so only while nothing else listens, because handlers such as
// signal-exit's decide what to do by counting the signal's listeners.

import { constants } from "node:os";
import { ignore } from "../shared/cancelling.js";

/** These end no process that runs Node. */
const HARMLESS = /^SIG(CHLD|CONT|PIPE|TSTP|TTIN|TTOU|URG|USR1|WINCH|XFSZ)$/;

const standIns = new Map<string, () => void>();

function isIgnored(signal: string): boolean {
  return process.pid === 1 && !HARMLESS.test(signal);
}

/** Does what the signal does when nobody handles it. */
export function takeDefaultAction(signal: string): void {
  if (isIgnored(signal)) process.exit(128 + constants.signals[signal as NodeJS.Signals]);
  else process.kill(process.pid, signal);
}

/** In process 1, makes the signal end the process whenever nobody handles it. Call it before a removal. */
export function restoreDefaultAction(signal: string): void {
  if (!isIgnored(signal)) return;
  if (standIns.size === 0) process.on("newListener", onChange).on("removeListener", onRemoval);
  if (!standIns.has(signal)) {
    standIns.set(signal, () => {
      if (process.listenerCount(signal) <= 1) takeDefaultAction(signal);
    });
  }
  // Bun tells of no removal.
  onChange(signal);
}

/** It waits a microtask, so that a handler which has just removed itself counts none. */
function onChange(signal: string): void {
  const standIn = standIns.get(signal);
  if (!standIn) return;
  queueMicrotask(() => {
    const count = process.listenerCount(signal);
    if (count === 0) process.on(signal, standIn);
    else if (count > 1) process.off(signal, standIn);
  });
}

/** The last handler may leave and raise the signal again at once, before the stand-in is there. */
function onRemoval(signal: string): void {
  if (!standIns.has(signal) || process.listenerCount(signal) > 0) return;
  // Announcing a listener is what makes Node catch a signal. This also calls `onChange`.
  (process as NodeJS.EventEmitter).emit("newListener", signal, standIns.get(signal));
  // A caught signal is delivered in the next turn of the event loop, so there has to be one.
  setImmediate(() => setImmediate(ignore));
}
