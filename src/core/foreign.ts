// Gives an AbortSignal or an editor's token a node in the graph.

import { Cause, SOMEDAY } from "./cause.js";
import { wrongArgument } from "./checks.js";
import { dispatchUnattended } from "./dispatch.js";
import { cancellationOf } from "./errors.js";
import { Interest, createNode, type Node, type Poller } from "./node.js";
import { announceChange, markCancelled } from "./state.js";
import { now, startTimer, type Timer } from "./timer.js";
import type { AbortSignalLike, EditorTokenLike } from "./types.js";

/** How often a token with no event is looked at while someone listens to it, in milliseconds. */
const POLL_INTERVAL = 20;

/** Only the tokens of another copy of this package have `timeRemaining`, and only sources `token`. */
type Foreign = AbortSignalLike &
  EditorTokenLike & {
    timeRemaining?: number;
    throwIfCancellationRequested(): void;
    token?: unknown;
  };

export function adoptForeign(value: unknown): Node {
  const foreign = value as Foreign;
  const isSignal = "aborted" in Object(value) && foreign.addEventListener;
  const flag = isSignal ? "aborted" : "isCancellationRequested";
  if (typeof foreign[flag] !== "boolean" || foreign.token) {
    throw wrongArgument("token", value, "a CancellationToken or an AbortSignal");
  }
  const node = createNode();
  let unsubscribe: (() => void) | undefined;

  const poll: Poller = (withDeadline) => {
    if (node.cancelledBy) return;
    if (foreign[flag]) {
      // Both copies of the package throw one error for one cancellation.
      const getError = foreign.timeRemaining === 0 ? () => cancellationOf(foreign) : undefined;
      markCancelled(node, foreign.reason, undefined, getError);
      // The event usually follows, but another listener may stop it.
      if (node.count > 0) void Promise.resolve(node).then(dispatchUnattended);
    } else if (withDeadline && foreign.timeRemaining) {
      node.horizon = new Cause(Math.min(now() + foreign.timeRemaining, SOMEDAY.time));
      announceChange(node);
    }
  };

  const notify = (): void => {
    // The flag decides, not the event, which anyone can fake.
    poll();
    // A call from inside `subscribe` comes while the graph is half linked: leave it to `poll`.
    if (node.cancelledBy && unsubscribe) dispatchUnattended(node);
  };

  const subscribe = (): (() => void) => {
    if (isSignal) {
      foreign.addEventListener("abort", notify);
      return () => foreign.removeEventListener("abort", notify);
    }
    try {
      const subscription = foreign.onCancellationRequested(notify);
      return () => subscription?.dispose?.();
    } catch {
      // It has no event, like the shared-array token of vscode-jsonrpc.
      let timer: Timer;
      const look = (): void => {
        (timer = startTimer(POLL_INTERVAL, look)).keepAlive(false);
        notify();
      };
      look();
      return () => timer.stop();
    }
  };

  node.isDerived = true;
  node.pollers = [poll];
  node.trigger = (interest) => {
    if (interest > Interest.Ignored) {
      unsubscribe ??= subscribe();
    } else {
      unsubscribe?.();
      unsubscribe = undefined;
    }
  };
  return node;
}
