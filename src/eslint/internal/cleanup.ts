// Code that has to run after a cancellation too, and so must not be given the token.

import { callTaking, nameOf } from "./expressions.js";
import { holdsFrom } from "./guards.js";
import { childrenOf, downFrom, isFunction, type Node } from "./syntax.js";
import { readsOf, type Variable, variableHolding, variableOf } from "./variables.js";
import { isAnyWithin, once } from "./walks.js";

/** Calls whose callback runs on the way out. */
const TAKES_CLEANUP = /^(catch|finally|defer|adopt|onCancellationRequested|addAbortListener)$/;
/** Names of functions, methods and events for the way out. */
const WAY_OUT =
  /^_?(on)?(abort|cancel|clean_?up|close|destroy|dispose|asyncDispose|disconnect|error|exit|finally|release|return|rollback|settled|shutdown|stop|teardown)$/i;

/** Whether the node, somewhere within `outer`, may run when the token is already cancelled. */
export function isInCleanup(node: Node, outer: Node): boolean {
  return cleanupIn(outer).has(node);
}

/** Spreads from where cleanup begins to all that is in it, and to the functions that it names. */
const cleanupIn = once((outer: Node) => {
  const nodes = downFrom(outer).slice(1);
  const functions = new Map<Variable | undefined, Node[]>();
  for (const fn of nodes.filter(isFunction)) {
    const variable = variableHolding(fn);
    if (variable && !functions.get(variable)?.push(fn)) functions.set(variable, [fn]);
  }
  function functionsNamedBy(node: Node): Node[] {
    const variable = variableOf(node);
    return (isAnyWithin(readsOf(variable), node) && functions.get(variable)) || [];
  }
  const begins = (node: Node) =>
    node.type === "CatchClause" ||
    (node.parent?.type === "TryStatement" && node.parent.finalizer === node) ||
    holdsFrom(node, "cancelled") ||
    ((isFunction(node) || functionsNamedBy(node).length > 0) && isCleanupCallback(node));
  const cleanup = new Set(nodes.filter(begins));
  for (const node of cleanup) {
    const named = functionsNamedBy(node).splice(0);
    for (const next of [...childrenOf(node), ...named]) cleanup.add(next);
  }
  return cleanup;
});

/** Whether this function, or this mention of one, is handed over to be run on the way out. */
export function isCleanupCallback(node: Node): boolean {
  const parent = node.parent!;
  // A function that is returned, and takes nothing, is most often the way to undo the work.
  if (parent.type === "ReturnStatement" || (isFunction(parent) && parent.body === node)) {
    return !isFunction(node) || node.params.length === 0;
  }
  if (parent.type === "AssignmentExpression") return WAY_OUT.test(nameOf(parent.left));
  if (parent.type === "Property" || parent.type === "MethodDefinition") {
    return WAY_OUT.test(nameOf(parent.key));
  }
  const call = callTaking(node);
  if (!call) return false;
  const [name, [first, second]] = [nameOf(call.callee), call.arguments];
  if (name === "then" || name === "racePromise") return second === node;
  return (
    TAKES_CLEANUP.test(name) || (first?.type === "Literal" && WAY_OUT.test(String(first.value)))
  );
}
