// What the package does with sources of its own, beyond what users can do with theirs.

import type { CancellationError } from "../base/errors.js";
import { cancelAfter, dispose, leaveParents } from "../graph/control.js";
import { dispatch, dispatchUnattended } from "../graph/dispatch.js";
import { linkToParents } from "../graph/link.js";
import { createRegistration, register } from "../graph/listen.js";
import { pollsOf } from "../graph/polling.js";
import { isCancelled, markCancelled } from "../graph/read.js";
import { canLinkWeakly, linkWeakly } from "../graph/weak-link.js";
import { CancellationTokenSource } from "./source.js";
import { type CancellationToken, nodeOf, nodeToChange, type TokenLike, toNode } from "./token.js";

/** @internal A linked source that its maker promises to cancel or dispose. That makes its signal cheaper. */
export function managedSource(parents: readonly TokenLike[]): CancellationTokenSource {
  const source = new CancellationTokenSource();
  const node = nodeToChange(source.token);
  node.isManaged = true;
  if (parents.length > 0) linkToParents(node, parents.map(toNode));
  return source;
}

/** @internal A `cancelAfter` that keeps the process alive, also if the work waits only on the signal. */
export function setAwaitedTimeout(source: CancellationTokenSource, ms: number): void {
  const node = nodeOf(source.token);
  cancelAfter(node, ms);
  register(node, createRegistration(doNothing, undefined, true));
}

/** @internal Drops the source's links and its timeout, but not its listeners. */
export function unlinkSource(source: CancellationTokenSource): void {
  leaveParents(nodeOf(source.token));
}

/**
 * @internal Below a foreign token, which is slow to listen to, keeps a token linked between its listeners.
 * That lasts until it is disposed, or the result is collected. The collector is slow to free whatever it
 * watches, so that is an object of its own.
 */
export function stayLinked(token: CancellationToken): object {
  const [node, handle] = [nodeOf(token), {}];
  if (canLinkWeakly() && !isCancelled(node) && pollsOf(node).length > 0)
    linkWeakly(node, handle, doNothing);
  return handle;
}

function doNothing(): void {}

/** @internal If a deadline has passed with its timer still to come, the listeners run now. */
export function disposeAndNotify(source: CancellationTokenSource): void {
  const node = nodeOf(source.token);
  dispose(node);
  if (node.cause !== undefined && node.count > 0) dispatchUnattended(node);
}

/**
 * @internal Passes on a cancellation where there is no link to carry it. `cancel(reason)` would make
 * a second error, which `isCancellationOf` takes for another cancellation.
 */
export function cancelWithError(
  source: CancellationTokenSource,
  reason: unknown,
  error: CancellationError,
): void {
  const node = nodeToChange(source.token);
  if (node.hasSource && !isCancelled(node)) markCancelled(node, reason, () => error);
  if (node.hasSource) dispatch(node, cancelWithError);
}
