// What the rules ask of the syntax tree and its scopes.

import type { TSESLint, TSESTree } from "@typescript-eslint/utils";
import type { Context } from "./typed-rule.js";

export type Node = TSESTree.Node;
export type Call = TSESTree.CallExpression | TSESTree.NewExpression;
export type Fn =
  TSESTree.ArrowFunctionExpression | TSESTree.FunctionExpression | TSESTree.FunctionDeclaration;
export type Variable = TSESLint.Scope.Variable;

export function isFunction(node: Node | undefined): node is Fn {
  return /^(Arrow)?Function(Expression|Declaration)$/.test(node?.type ?? "");
}

export function isCall(node: Node | undefined): node is Call {
  return node?.type === "CallExpression" || node?.type === "NewExpression";
}

/** Nearest first. */
export function ancestorsOf(node: Node): Node[] {
  const ancestors = [];
  for (let above = node.parent; above; above = above.parent) ancestors.push(above);
  return ancestors;
}

export function contains(outer: Node, inner: Node): boolean {
  return outer.range[0] <= inner.range[0] && inner.range[1] <= outer.range[1];
}

/** The name of a variable, or of the property that is read. */
export function nameOf(node: Node): string | undefined {
  if (node.type === "MemberExpression") return node.computed ? undefined : nameOf(node.property);
  if (node.type === "Property") {
    if (node.computed) return undefined;
    return node.key.type === "Literal" ? String(node.key.value) : nameOf(node.key);
  }
  return node.type === "Identifier" ? node.name : undefined;
}

/** The expression inside wrappers that do not change its value. */
export function unwrap(node: Node): Node {
  const isWrapper = /^(Chain|TSAs|TSNonNull|TSSatisfies)Expression$/.test(node.type);
  return isWrapper ? unwrap((node as TSESTree.ChainExpression).expression) : node;
}

/** The call that has this node, or an array of it, as an argument. */
export function callTaking(node: Node): Call | undefined {
  const { parent } = node;
  if (parent?.type === "ArrayExpression") return callTaking(parent);
  return isCall(parent) && parent.callee !== node ? parent : undefined;
}

/** Innermost first. The last is the global scope. */
function scopesAt(context: Context, node: Node): TSESLint.Scope.Scope[] {
  const scopes = [context.sourceCode.getScope(node)];
  for (const { upper } of scopes) if (upper) scopes.push(upper);
  return scopes;
}

/** The file's variables that can be named at this node, from the innermost scope outward. */
export function variablesAt(context: Context, node: Node): Variable[] {
  const variables = new Map<string, Variable>();
  for (const scope of scopesAt(context, node).slice(0, -1)) {
    for (const variable of [...scope.variables].reverse()) {
      if (!variables.has(variable.name)) variables.set(variable.name, variable);
    }
  }
  return [...variables.values()];
}

export function variableOf(context: Context, node: Node): Variable | undefined {
  if (node.type !== "Identifier") return undefined;
  return scopesAt(context, node)
    .find(({ set }) => set.has(node.name))
    ?.set.get(node.name);
}

/** The function of which the variable is a parameter. */
export function ownerOf(variable: Variable | undefined): Fn | undefined {
  const [definition] = variable?.defs ?? [];
  return definition?.type === "Parameter" && isFunction(definition.node)
    ? definition.node
    : undefined;
}

/** The declaration of a variable that is never assigned again. */
export function declaratorOf(
  variable: Variable | undefined,
): TSESTree.VariableDeclarator | undefined {
  const declarator = variable?.defs[0]?.node;
  const isFixed = variable?.references.every((reference) => reference.init || !reference.isWrite());
  return isFixed && declarator?.type === "VariableDeclarator" ? declarator : undefined;
}

/** The expression itself, or for a variable that is never assigned again, what it was given. */
export function valueOf(context: Context, node: Node): Node {
  let value = unwrap(node);
  for (const seen = new Set<Node>(); !seen.has(value);) {
    seen.add(value);
    const declarator = declaratorOf(variableOf(context, value));
    if (declarator?.init && declarator.id.type === "Identifier") value = unwrap(declarator.init);
  }
  return value;
}

/** Where the variable is read. */
export function readsOf(variable: Variable | undefined): Node[] {
  return (variable?.references ?? [])
    .filter((each) => each.isRead())
    .map((each) => each.identifier);
}

/** Whether the node, somewhere within `outer`, is in code that has to run after a cancellation too. */
export function isInCleanup(node: Node, outer: Node): boolean {
  return [node, ...ancestorsOf(node)].some(
    (each) => each !== outer && contains(outer, each) && isCleanup(each),
  );
}

function isCleanup(node: Node): boolean {
  const { parent } = node;
  if (node.type === "CatchClause") return true;
  if (parent?.type === "TryStatement") return parent.finalizer === node;
  if (!isFunction(node)) return false;
  if (parent?.type === "AssignmentExpression") return nameOf(parent.left) === "onabort";
  const call = callTaking(node);
  const [first, second] = call?.arguments ?? [];
  const name = call && nameOf(call.callee);
  if (name === "then") return second === node;
  if (name === "racePromise") return second === node;
  if (first?.type === "Literal" && first.value === "abort") return true;
  if (name === "catch" || name === "finally" || name === "onCancellationRequested") return true;
  // What the callback of `fromCallback` returns.
  const start = ancestorsOf(node).find(isFunction);
  const starter = start && callTaking(start);
  const isReturned = parent === start || parent?.type === "ReturnStatement";
  return isReturned && starter !== undefined && nameOf(starter.callee) === "fromCallback";
}
