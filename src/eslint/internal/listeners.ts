// Whether anything removes a listener when the work succeeds.

import { callTaking, nameOf, nameOfTaker, unwrap, wrapperOf } from "./expressions.js";
import { contains, downFrom, isFunction, type Node, upFrom } from "./syntax.js";
import { readsOf, valueOf, variableHolding, variableOf } from "./variables.js";

/** Whether the result of a call, which is the way to unregister, is thrown away. */
export function isDropped(call: Node): boolean {
  const parent = wrapperOf(call).parent!;
  if (parent.type === "ExpressionStatement") return true;
  if (parent.type === "UnaryExpression") return parent.operator === "void";
  if (parent.type === "LogicalExpression") return isDropped(parent);
  // Nobody gets what an executor returns.
  if (isFunction(parent)) return nameOfTaker(parent) === "Promise";
  if (parent.type !== "VariableDeclarator" || parent.parent.kind.endsWith("using")) return false;
  const variable = variableHolding(call);
  return variable !== undefined && isOnlyOnFailure(readsOf(variable), call);
}

/** The same for the second and third arguments of `addEventListener`. */
export function isNeverRemoved(listener: Node, options: Node | undefined): boolean {
  if (options && mayHaveSignal(valueOf(options))) return false;
  const written = unwrap(listener);
  if (isFunction(written) || written.type === "CallExpression") return true;
  const variable = variableOf(written);
  const definition = variable?.defs[0];
  // A method or an import may be removed anywhere.
  if (!definition || definition.type === "ImportBinding") return false;
  const isRemoval = (read: Node) => nameOfTaker(read) === "removeEventListener";
  const isCalled = (read: Node) => read.parent?.type === "CallExpression" && !callTaking(read);
  const reads = readsOf(variable);
  // Whoever else is given the listener may remove it. If it removes itself, so does whoever calls it.
  if (reads.some((read) => read !== written && !isRemoval(read) && !isCalled(read))) return false;
  if (reads.some(isRemoval) && reads.some(isCalled)) return false;
  const isApart = (read: Node) =>
    definition.type === "Parameter" || !contains(definition.node, read);
  return isOnlyOnFailure(reads.filter(isRemoval).filter(isApart), listener);
}

/** Whether only this listener clears some interval. Then the work never succeeds, and leaves nothing. */
export function isTheOnlyEnd(listener: Node | undefined): boolean {
  const variable = listener && variableOf(unwrap(listener));
  const fn = variable ? readsOf(variable).length === 1 && variable.defs[0]?.node : listener;
  if (!fn) return false;
  const isCleared = (node: Node) => nameOfTaker(node) === "clearInterval";
  const isElsewhere = (read: Node) => isCleared(read) && !contains(fn, read);
  return downFrom(fn).some((id) => isCleared(id) && !readsOf(variableOf(id)).some(isElsewhere));
}

/** A listener's own `signal` option removes it. */
function mayHaveSignal(options: Node): boolean {
  if (options.type !== "ObjectExpression") return options.type !== "Literal";
  return options.properties.some((each) => ["", "signal"].includes(nameOf(each)));
}

/** Whether all of these are in a `catch` that `start` is not in. */
function isOnlyOnFailure(nodes: Node[], start: Node): boolean {
  const isCatch = (node: Node) => node.type === "CatchClause" && !contains(node, start);
  return nodes.every((node) => upFrom(node).some(isCatch));
}
