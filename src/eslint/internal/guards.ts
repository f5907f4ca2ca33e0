// What the conditions around a node say about the moment at which it runs.

import {
  ancestorsOf,
  contains,
  type Context,
  nameOf,
  type Node,
  nodesNamed,
  unwrap,
  valueOf,
} from "./syntax.js";

/** An expression that is truthy, or falsy, when the node runs. If it is not certain, it may be. */
export interface Guard {
  test: Node;
  holds: boolean;
  isCertain: boolean;
}

/** Those of the branches that the node is in, and of the exits and loops before it, within `outer`. */
export function guardsOf(context: Context, node: Node, outer: Node): Guard[] {
  const split = (test: Node | null | undefined, holds: boolean) =>
    test ? partsOf(context, { test, holds, isCertain: true }) : [];

  function around(child: Node): Guard[] {
    const parent = child.parent!;
    if (parent.type === "IfStatement" || parent.type === "ConditionalExpression") {
      return child === parent.test ? [] : split(parent.test, child === parent.consequent);
    }
    if (parent.type === "LogicalExpression" && child === parent.right) {
      return split(parent.left, parent.operator === "&&");
    }
    if (parent.type !== "BlockStatement") return [];
    return parent.body.filter(({ range }) => range[1] <= child.range[0]).flatMap(after);
  }

  function after(statement: Node): Guard[] {
    if (statement.type === "IfStatement") {
      // A branch that does not leave may have been taken.
      const isExit = leaves(statement.consequent);
      return isExit ? split(statement.test, false) : split(statement.test, true).map(asPossible);
    }
    if (!/^(While|DoWhile|For|ForOf)Statement$/.test(statement.type)) return [];
    const breaks = nodesNamed(context, statement, /^break$/);
    return [
      ...split("test" in statement ? statement.test : undefined, false),
      ...breaks.flatMap((each) => guardsOf(context, each, statement)),
    ].map(asPossible);
  }

  return [node, ...ancestorsOf(node)]
    .filter((each) => each !== outer && contains(outer, each) && each.parent)
    .flatMap(around);
}

function asPossible(guard: Guard): Guard {
  return { ...guard, isCertain: false };
}

function leaves(statement: Node | undefined): boolean {
  if (statement?.type === "BlockStatement")
    return leaves(statement.body[statement.body.length - 1]);
  return /^(Return|Throw|Break|Continue)Statement$/.test(statement?.type ?? "");
}

/** Takes a condition apart at `!`, `&&`, `||` and comparisons with `true`, `false` or nothing. */
function partsOf(context: Context, guard: Guard): Guard[] {
  const value = valueOf(context, guard.test);
  const part = (test: Node, isFlipped = false, isCertain = guard.isCertain) =>
    partsOf(context, { test, holds: guard.holds !== isFlipped, isCertain });
  if (value.type === "UnaryExpression" && value.operator === "!") return part(value.argument, true);
  if (value.type === "LogicalExpression") {
    const isOfBoth = guard.isCertain && guard.holds === (value.operator === "&&");
    return [value.left, value.right].flatMap((side) => part(side, false, isOfBoth));
  }
  if (value.type === "BinaryExpression" && /^[!=]==?$/.test(value.operator)) {
    const other = context.sourceCode.getText(value.right);
    if (/^(true|false|null|undefined)$/.test(other)) {
      return part(value.left, (other === "true") !== value.operator.startsWith("="));
    }
  }
  const written = unwrap(guard.test);
  return [...new Set([written, value])].map((test) => ({ ...guard, test }));
}

/** Whether the guard says that some token is cancelled, or may be. */
export function showsCancellation({ test, holds }: Guard): boolean {
  const name = nameOf(test.type === "CallExpression" ? test.callee : test) ?? "";
  return holds && /^(aborted|isCancellationRequested|isCancellation(Of)?)$/.test(name);
}
