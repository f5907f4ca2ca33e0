// Whether anything removes a listener when the work succeeds.

import {
  ancestorsOf,
  callTaking,
  contains,
  type Context,
  isFunction,
  nameOf,
  type Node,
  readsOf,
  unwrap,
  valueOf,
  variableHolding,
  variableOf,
  wrapperOf,
} from "./syntax.js";

/** Whether the result of a call, which is the way to unregister, is thrown away. */
export function isDropped(context: Context, call: Node): boolean {
  const parent = wrapperOf(call).parent!;
  if (parent.type === "ExpressionStatement") return true;
  if (parent.type === "UnaryExpression") return parent.operator === "void";
  if (parent.type === "LogicalExpression") return isDropped(context, parent);
  // Nobody gets what an executor returns.
  if (isFunction(parent)) return nameOf(callTaking(parent)?.callee ?? parent) === "Promise";
  if (parent.type !== "VariableDeclarator" || parent.parent.kind.endsWith("using")) return false;
  const variable = variableHolding(context, call);
  return variable !== undefined && isOnlyOnFailure(readsOf(variable), call);
}

/** The same for the second and third arguments of `addEventListener`. */
export function isNeverRemoved(
  context: Context,
  listener: Node,
  options: Node | undefined,
): boolean {
  if (options && mayHaveSignal(valueOf(context, options))) return false;
  const written = unwrap(listener);
  if (isFunction(written) || written.type === "CallExpression") return true;
  const variable = variableOf(context, written);
  const definition = variable?.defs[0];
  // A method or an import may be removed anywhere.
  if (!definition || definition.type === "ImportBinding") return false;
  const mentions = readsOf(variable).filter((read) => read !== written);
  const isRemoval = (read: Node) =>
    nameOf(callTaking(read)?.callee ?? read) === "removeEventListener";
  const isCalled = (read: Node) => read.parent?.type === "CallExpression" && !callTaking(read);
  const removals = mentions.filter(isRemoval);
  // Whoever else is given the listener may remove it. If it removes itself, so does whoever calls it.
  const others = mentions.filter((read) => !isRemoval(read));
  if (others.some((read) => removals.length > 0 || !isCalled(read))) return false;
  const byItself = (read: Node) =>
    definition.type !== "Parameter" && contains(definition.node, read);
  return isOnlyOnFailure(
    removals.filter((read) => !byItself(read)),
    listener,
  );
}

/** A listener's own `signal` option removes it. */
function mayHaveSignal(options: Node): boolean {
  if (options.type !== "ObjectExpression") return options.type !== "Literal";
  return options.properties.some((each) => (nameOf(each) ?? "signal") === "signal");
}

/** Whether all of these are in a `catch` that `start` is not in. */
function isOnlyOnFailure(nodes: Node[], start: Node): boolean {
  const isCatch = (node: Node) => node.type === "CatchClause" && !contains(node, start);
  return nodes.every((node) => ancestorsOf(node).some(isCatch));
}
