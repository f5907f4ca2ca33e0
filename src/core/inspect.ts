import { releaseLingering } from "../graph/deadline.js";
import { registrationsOn } from "../graph/listen.js";
import type { Node, Registration } from "../graph/node.js";
import { forgetLooks } from "../graph/signal.js";
import type { Watcher } from "../graph/signal-insides.js";
import { CancellationToken, nodeOf, type TokenLike } from "./token.js";

/**
 * Takes a snapshot of a token, for finding leaks. `listeners` counts what is registered on it now:
 * listeners, `racePromise` calls, its signal, and linked tokens that have any of those. It leaves out the
 * link to a body that a helper returned. `depth` is the length of its longest chain of parents.
 *
 * @example
 * console.log(inspectToken(token).listeners);
 */
export function inspectToken(token: TokenLike): {
  isCancellationRequested: boolean;
  reason: unknown;
  timeRemaining: number;
  listeners: number;
  depth: number;
} {
  const own = CancellationToken.from(token);
  const { timeRemaining, isCancellationRequested, reason } = own;
  const node = nodeOf(own);
  const listeners = count(node, ({ isWeak }) => !isWeak);
  return { isCancellationRequested, reason, timeRemaining, listeners, depth: node.depth };
}

/** @internal The same count, without the signals that will let go once their own listeners have gone. */
export function lastingListenersOn(token: CancellationToken): number {
  // Of those that keep no process alive, only a watched signal's has a subject.
  const isWatched = ({ keepsAlive, subject }: Registration): boolean =>
    !keepsAlive && (subject as Watcher | undefined)?.isPinned === false;
  return count(nodeOf(token), (each) => !each.isWeak && !isWatched(each));
}

/** How many of a node's registrations are listeners that matter, or links that lead to one. */
function count(top: Node, matters: (listener: Registration) => boolean): number {
  forgetLooks();
  releaseLingering();
  const nodes = new Set([top]);
  for (const node of nodes) {
    for (const { listener, subject } of registrationsOn(node))
      if (!listener) nodes.add(subject as Node);
  }
  const counts = new Map<unknown, number>();
  const isCounted = (each: Registration) =>
    each.listener ? matters(each) : counts.get(each.subject);
  // Children first.
  for (const node of [...nodes].sort((a, b) => b.id - a.id)) {
    counts.set(node, registrationsOn(node).filter(isCounted).length);
  }
  return counts.get(top)!;
}
