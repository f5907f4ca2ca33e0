// Links a node to its parents. A child holds its parents, and they do not hold it.

import { type Cause, earliestOf } from "./cause.js";
import type { Deadline } from "./deadline.js";
import { createUpstream, type Node, type Rule } from "./node.js";
import { Polling } from "./polling.js";
import { isCancelled, rememberAsLive, setCause } from "./read.js";

/** It is also the latest id, and so a clock by which to tell what came before a node. */
export let nodesLinked = 0;

/** Puts a new node below its parents, which do not hold it. The first that is cancelled wins. */
export function linkToParents(node: Node, parents: readonly Node[], rule?: Rule): Node {
  let cause: Cause | undefined;
  let nextDeadline: Deadline | undefined;
  let inherited: Rule | undefined;
  for (const parent of parents) {
    if (isCancelled(parent)) cause ??= parent.cause;
    nextDeadline = earliestOf(nextDeadline, parent.upstream?.nextDeadline);
    const above = parent.upstream?.rule;
    if (above !== undefined) {
      inherited ??= new Polling();
      inherited.movesUnannounced ||= above.movesUnannounced;
    }
    parent.hasChildren = true;
    parent.id ||= ++nodesLinked;
    if (parent.depth >= node.depth) node.depth = parent.depth + 1;
  }
  node.id = ++nodesLinked;
  node.upstream = createUpstream(parents, rule ?? inherited);
  // A node with a rule gets its state at the first read.
  if (rule !== undefined) return node;
  if (cause !== undefined) setCause(node, cause);
  else if (inherited === undefined) rememberAsLive(node, nextDeadline);
  return node;
}
