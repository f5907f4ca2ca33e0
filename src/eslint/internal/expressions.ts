// What an expression is called, and what becomes of its value.

import type { TSESTree } from "@typescript-eslint/utils";
import { type Node, sourceCode } from "./syntax.js";

export type Call = TSESTree.CallExpression | TSESTree.NewExpression;

export function isCall(node: Node | undefined): node is Call {
  return node?.type === "CallExpression" || node?.type === "NewExpression";
}

/** The name of a variable, or of the property that is read. Anything else has an empty one. */
export function nameOf(node: Node | undefined): string {
  if (node?.type === "MemberExpression") return node.computed ? "" : nameOf(node.property);
  if (node?.type === "Property" && !node.computed) {
    return node.key.type === "Literal" ? String(node.key.value) : nameOf(node.key);
  }
  return node?.type === "Identifier" ? node.name : "";
}

/** The expression inside wrappers that do not change its value. */
export function unwrap(node: Node): Node {
  const isWrapper = /^(Chain|TSAs|TSNonNull|TSSatisfies)Expression$/.test(node.type);
  return isWrapper ? unwrap((node as TSESTree.ChainExpression).expression) : node;
}

/** The outermost such wrapper. */
export function wrapperOf(node: Node): Node {
  return node.parent && unwrap(node.parent) === unwrap(node) ? wrapperOf(node.parent) : node;
}

/** The call that has this node, or an array of it, as an argument. */
export function callTaking(node: Node): Call | undefined {
  const { parent } = node;
  if (parent?.type === "ArrayExpression") return callTaking(parent);
  return isCall(parent) && parent.callee !== node ? parent : undefined;
}

export function nameOfTaker(node: Node): string {
  return nameOf(callTaking(node)?.callee);
}

/** For `a?.b!.c`, "a.b.c", for comparing. A part that has no name is left empty. */
export function pathOf(node: Node): string {
  const value = unwrap(node);
  if (value.type === "MemberExpression")
    return `${pathOf(value.object)}.${sourceCode.getText(value.property)}`;
  return value.type === "ThisExpression" ? "this" : nameOf(value);
}
