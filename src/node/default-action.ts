// A signal that has no handler ends any process but process 1 of a container, which ignores it.

import { constants } from "node:os";

/** These end no process that runs Node. */
const HARMLESS = /^SIG(CHLD|CONT|PIPE|TSTP|TTIN|TTOU|URG|USR1|WINCH|XFSZ)$/;
/** Marks the handler below, in every copy of the package. */
const STAND_IN = Symbol.for("cancelkit.defaultAction");

/** In process 1, makes the signal end the process whenever nobody else handles it. */
export function restoreDefaultAction(name: string): void {
  const signal = name as NodeJS.Signals;
  if (process.pid !== 1 || HARMLESS.test(signal)) return;
  if (process.listeners(signal).some((listener) => STAND_IN in listener)) return;
  function exitIfUnhandled(): void {
    const others = process.listenerCount(signal) - 1 - signalExitListeners();
    if (others <= 0) process.exit(128 + constants.signals[signal]);
  }
  // First, so that it counts a `once` listener before that has removed itself.
  process.prependListener(signal, Object.assign(exitIfUnhandled, { [STAND_IN]: true }));
}

/** signal-exit, which execa and ora load, listens too, but leaves the decision to other handlers. */
function signalExitListeners(): number {
  const version4 = Reflect.get(globalThis, Symbol.for("signal-exit emitter"));
  const version3 = Reflect.get(process, "__signal_exit_emitter__");
  return (version4?.count ?? 0) + (version3?.count ?? 0);
}
