// What the rules ask of scopes and variables.

import type { TSESLint, TSESTree } from "@typescript-eslint/utils";
import { unwrap, wrapperOf } from "./expressions.js";
import { type Fn, isFunction, type Node, sourceCode } from "./syntax.js";
import { byPosition, once, walk } from "./walks.js";

export type Scope = TSESLint.Scope.Scope;
export type Variable = TSESLint.Scope.Variable;

/** Innermost first. The last is the global scope. */
export function scopesAt(node: Node): Scope[] {
  const scopes = [sourceCode.getScope(node)];
  for (const { upper } of scopes) if (upper) scopes.push(upper);
  return scopes;
}

export function variableNamed(at: Node, name: string): Variable | undefined {
  return scopesAt(at).flatMap(({ set }) => set.get(name) ?? [])[0];
}

export function variableOf(node: Node): Variable | undefined {
  return node.type === "Identifier" ? variableNamed(node, node.name) : undefined;
}

/** The function of which the variable is a parameter. */
export function ownerOf(variable: Variable | undefined): Fn | undefined {
  const [definition] = variable?.defs ?? [];
  if (definition?.type === "Parameter" && isFunction(definition.node)) return definition.node;
}

const isFixed = once(({ references }: Variable) =>
  references.every((each) => each.init || !each.isWrite()),
);

/** The declaration of a variable that is never assigned again. */
export function declaratorOf(
  variable: Variable | undefined,
): TSESTree.VariableDeclarator | undefined {
  const declarator = variable?.defs[0]?.node;
  return declarator?.type === "VariableDeclarator" && isFixed(variable!) ? declarator : undefined;
}

/** The expression itself, or for a variable that is never assigned again, what it was given. */
export function valueOf(node: Node): Node {
  return walk(unwrap(node), (value) => {
    const { id, init } = declaratorOf(variableOf(value)) ?? {};
    return init && id?.type === "Identifier" ? [unwrap(init)] : [];
  }).pop()!;
}

const sortedReads = once(({ references }: Variable): Node[] =>
  references.flatMap((each) => (each.isRead() ? each.identifier : [])).sort(byPosition),
);

/** Where the variable is read, sorted by position. */
export function readsOf(variable: Variable | undefined): Node[] {
  return variable ? sortedReads(variable) : [];
}

/** The variable that this function or value is declared as, or is assigned to. */
export function variableHolding(node: Node): Variable | undefined {
  const { parent } = wrapperOf(node);
  if (node.type === "FunctionDeclaration") return sourceCode.getDeclaredVariables(node)[0];
  if (parent?.type === "VariableDeclarator") return variableOf(parent.id);
  return parent?.type === "AssignmentExpression" ? variableOf(parent.left) : undefined;
}
