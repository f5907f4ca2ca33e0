// What the rules ask of the syntax tree and its scopes.

import type { TSESLint, TSESTree } from "@typescript-eslint/utils";

export type Context<Id extends string = string> = Readonly<TSESLint.RuleContext<Id, []>>;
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
  if (node.type === "Property" || node.type === "MethodDefinition") {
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

/** The outermost wrapper of the expression that does not change its value. */
export function wrapperOf(node: Node): Node {
  return node.parent && unwrap(node.parent) === unwrap(node) ? wrapperOf(node.parent) : node;
}

/** The variable that this function or value is declared as, or is assigned to. */
export function variableHolding(context: Context, node: Node): Variable | undefined {
  const { parent } = wrapperOf(node);
  if (node.type === "FunctionDeclaration") return context.sourceCode.getDeclaredVariables(node)[0];
  if (parent?.type === "VariableDeclarator") return variableOf(context, parent.id);
  return parent?.type === "AssignmentExpression" ? variableOf(context, parent.left) : undefined;
}

/** The nodes within `outer` that begin with one of these words, such as `this` or a property's name. */
export function nodesNamed(context: Context, outer: Node, words: RegExp): Node[] {
  const { sourceCode } = context;
  return sourceCode
    .getTokens(outer)
    .filter(({ value }) => words.test(value))
    .flatMap(({ range }) => sourceCode.getNodeByRangeIndex(range[0]) ?? []);
}

/** What `a.b.c` begins with. */
export function rootOf(node: Node): Node {
  const value = unwrap(node);
  return value.type === "MemberExpression" ? rootOf(value.object) : value;
}

/** The text of `a?.b!.c` as "a.b.c", for comparing. */
export function pathOf(context: Context, node: Node): string {
  return context.sourceCode.getText(unwrap(node)).replace(/[?!\s]/g, "");
}
