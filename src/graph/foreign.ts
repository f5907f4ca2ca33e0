// Gives an AbortSignal, an editor's token or a token of another copy of this package a node.

import { wrongArgument } from "../base/checks.js";
import type { CancellationError } from "../base/errors.js";
import { now, Timer } from "../base/timer.js";
import { runUnattended } from "../base/unattended.js";
import { dispatchUnattended } from "./dispatch.js";
import { createNode, createUpstream, Interest, NO_PARENTS, type Node, type Poll } from "./node.js";
import { ALREADY, SOMEDAY } from "./due-time.js";
import { markCancelled, update } from "./read.js";

/** How often a token with no event is looked at while someone listens to it, in milliseconds. */
const POLL_INTERVAL = 20;

/** A disposable, an unregister function, or both. */
type Subscription = { dispose?(): void } & (object | (() => void));

/** What a foreign token may have. Only another copy's have the last two. */
interface ForeignToken extends EventTarget {
  aborted?: unknown;
  isCancellationRequested?: unknown;
  reason?: unknown;
  token?: unknown;
  onCancellationRequested(listener: () => void): Subscription | undefined;
  timeRemaining?: number;
  throwIfCancellationRequested(): void;
}

export function adoptForeign(value: unknown): Node {
  const foreign = value as ForeignToken;
  const isSignal = "aborted" in Object(value) && "addEventListener" in foreign;
  const readFlag = isSignal ? () => foreign.aborted : () => foreign.isCancellationRequested;
  // A source has the flag too, and is told by its `token`.
  if (typeof readFlag() !== "boolean" || foreign.token) {
    throw wrongArgument("token", value, "a CancellationToken or an AbortSignal");
  }
  const node = createNode();
  let unsubscribe: (() => void) | undefined;

  const poll: Poll = () => {
    if (node.cause || !readFlag()) return false;
    // Both copies of the package throw one error for one cancellation.
    markCancelled(node, foreign.reason, () =>
      foreign.timeRemaining === 0 ? errorFromOtherCopy(foreign) : undefined,
    );
    node.cause!.isFromSignal = isSignal;
    // The event usually follows, but another listener may stop it.
    if (node.count > 0) void Promise.resolve(node).then(dispatchUnattended);
    return true;
  };

  const notify = (): void => {
    // The flag decides, not the event, which anyone can fake.
    poll();
    // A call from inside `subscribe` comes while the graph is half linked: leave it to `poll`.
    if (node.cause && unsubscribe) dispatchUnattended(node);
  };

  const subscribe = (): (() => void) => {
    if (isSignal) {
      foreign.addEventListener("abort", notify);
      return () => foreign.removeEventListener("abort", notify);
    }
    try {
      const subscription = foreign.onCancellationRequested(notify);
      return () => {
        if (subscription?.dispose) subscription.dispose();
        // Not our own listener, which `(listener) => (this.listener = listener)` gives back.
        else if (typeof subscription === "function" && subscription !== notify) subscription();
      };
    } catch {
      // It has no event, like the shared-array token of vscode-jsonrpc.
      let timer: Timer;
      const look = (): void => {
        (timer = new Timer(POLL_INTERVAL, look)).keepAlive(false);
        notify();
      };
      look();
      return () => timer.stop();
    }
  };

  node.upstream = createUpstream(NO_PARENTS, {
    polls: [poll],
    update,
    movesUnannounced: "timeRemaining" in foreign,
    dueAt: () =>
      readFlag() ? ALREADY : Math.min(now() + (foreign.timeRemaining ?? Infinity), SOMEDAY),
  });
  node.upstream.trigger = {
    follow(interest) {
      if (interest !== Interest.Ignored) {
        unsubscribe ??= subscribe();
      } else if (unsubscribe) {
        // It is other people's code, and must not break off a dispatch or a change of the graph.
        runUnattended(unsubscribe);
        unsubscribe = undefined;
      }
    },
  };
  return node;
}

function errorFromOtherCopy(token: ForeignToken): CancellationError | undefined {
  try {
    token.throwIfCancellationRequested();
  } catch (error) {
    return error as CancellationError;
  }
}
