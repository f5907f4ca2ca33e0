// Code that has to run after a cancellation too, and so must not be given the token.

import { guardsOf, showsCancellation } from "./guards.js";
import {
  ancestorsOf,
  callTaking,
  contains,
  type Context,
  isFunction,
  nameOf,
  type Node,
  nodesNamed,
  readsOf,
  variableHolding,
} from "./syntax.js";

/** Calls whose callback runs on the way out. */
const TAKES_CLEANUP = /^(catch|finally|defer|adopt|onCancellationRequested|addAbortListener)$/;
/** Names of functions, methods and events for the way out. */
const WAY_OUT =
  /^_?(on)?(abort|cancel|clean_?up|close|destroy|dispose|asyncDispose|disconnect|error|exit|finally|release|return|rollback|settled|shutdown|stop|teardown)$/i;
/** What ends when the token is cancelled, and without an error. */
const WAITS_FOR_CANCELLATION = /^(takeUntilCancelled|onCancellationRequested|["']abort["'])$/;

/** Whether the node, somewhere within `outer`, may run when the token is already cancelled. */
export function isInCleanup(
  context: Context,
  node: Node,
  outer: Node,
  seen: Set<Node> = new Set(),
): boolean {
  if (seen.has(node)) return false;
  seen.add(node);
  const isUsedForCleanup = (fn: Node): boolean =>
    isCleanupCallback(fn) ||
    readsOf(variableHolding(context, fn)).some(
      (read) => isCleanupCallback(read) || isInCleanup(context, read, outer, seen),
    );
  const within = [node, ...ancestorsOf(node)].filter(
    (each) => each !== outer && contains(outer, each),
  );
  return (
    within.some((each) => (isFunction(each) ? isUsedForCleanup(each) : isCleanupBlock(each))) ||
    within.some((each) => followsWaitForCancellation(context, each)) ||
    guardsOf(context, node, outer).some(showsCancellation)
  );
}

function isCleanupBlock(node: Node): boolean {
  const { parent } = node;
  return (
    node.type === "CatchClause" || (parent?.type === "TryStatement" && parent.finalizer === node)
  );
}

/** Whether this function, or this mention of one, is handed over to be run on the way out. */
export function isCleanupCallback(node: Node): boolean {
  const parent = node.parent!;
  // A function that is returned, and takes nothing, is most often the way to undo the work.
  if (parent.type === "ReturnStatement" || (isFunction(parent) && parent.body === node)) {
    return !isFunction(node) || node.params.length === 0;
  }
  if (parent.type === "AssignmentExpression") return WAY_OUT.test(nameOf(parent.left) ?? "");
  if (parent.type === "Property" || parent.type === "MethodDefinition") {
    return WAY_OUT.test(nameOf(parent.key) ?? "");
  }
  const call = callTaking(node);
  if (!call) return false;
  const [name = "", [first, second]] = [nameOf(call.callee), call.arguments];
  if (name === "then" || name === "racePromise") return second === node;
  return (
    TAKES_CLEANUP.test(name) || (first?.type === "Literal" && WAY_OUT.test(String(first.value)))
  );
}

/** As in `await once(signal, "abort"); await server.close()`. */
function followsWaitForCancellation(context: Context, node: Node): boolean {
  const { parent } = node;
  const earlier = parent?.type === "BlockStatement" ? parent.body : [];
  return earlier.some((statement) => {
    if (statement.range[1] > node.range[0]) return false;
    const awaited =
      statement.type === "ForOfStatement"
        ? statement.right
        : statement.type === "ExpressionStatement" &&
          statement.expression.type === "AwaitExpression" &&
          statement;
    return awaited && nodesNamed(context, awaited, WAITS_FOR_CANCELLATION).length > 0;
  });
}
