// The file that is being linted, and ways to move about its tree.

import type { TSESLint, TSESTree } from "@typescript-eslint/utils";

export type Context<Id extends string = string> = Readonly<TSESLint.RuleContext<Id, []>>;
export type Node = TSESTree.Node;
export type Fn =
  TSESTree.ArrowFunctionExpression | TSESTree.FunctionExpression | TSESTree.FunctionDeclaration;

/** ESLint takes one file at a time, so it need not be passed around. */
export let sourceCode: TSESLint.SourceCode;

export function enterFile(context: Context): void {
  sourceCode = context.sourceCode;
}

export function isFunction(node: Node | undefined): node is Fn {
  return /^(Arrow)?Function(Expression|Declaration)$/.test(node?.type ?? "");
}

/** The node and all that it is in, nearest first. With `outer`, only those below that. */
export function upFrom(node: Node, outer?: Node): Node[] {
  const nodes = [node];
  for (const { parent } of nodes) if (parent && parent !== outer) nodes.push(parent);
  return nodes;
}

export function childrenOf(node: Node): Node[] {
  const keys = sourceCode.visitorKeys[node.type] ?? [];
  return keys.flatMap((key) => Reflect.get(node, key)).filter(Boolean);
}

/** The node and all that is in it. */
export function downFrom(node: Node): Node[] {
  const nodes = [node];
  for (const each of nodes) for (const child of childrenOf(each)) nodes.push(child);
  return nodes;
}

export function contains(outer: Node, inner: Node): boolean {
  return outer.range[0] <= inner.range[0] && inner.range[1] <= outer.range[1];
}
