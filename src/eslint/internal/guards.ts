// What the conditions around a node, and the statements before it, say about the moment when it runs.

import { isCall, nameOf, pathOf } from "./expressions.js";
import { childrenOf, downFrom, isFunction, type Node, sourceCode, upFrom } from "./syntax.js";
import { valueOf } from "./variables.js";
import { once, walk } from "./walks.js";

/** Some token may be cancelled; this path is surely falsy; what is at this path may have been ended. */
type Fact = "cancelled" | `no ${string}` | `ended ${string}`;

/** What ends when the token is cancelled, and without an error. */
const WAITS_FOR_CANCELLATION = /^(takeUntilCancelled|onCancellationRequested|["']abort["'])$/;

/** Whether something within `outer` says that the fact holds at the node. */
export function holdsAt(node: Node, outer: Node, fact: Fact): boolean {
  return upFrom(node, outer).some((each) => holdsFrom(each, fact));
}

/** Whether the node's own parent says so. */
export function holdsFrom(node: Node, fact: Fact): boolean {
  const parent = node.parent!;
  if (parent.type === "IfStatement" || parent.type === "ConditionalExpression") {
    return node !== parent.test && factsOf(parent.test, node === parent.consequent).includes(fact);
  }
  if (parent.type === "LogicalExpression") {
    return node === parent.right && factsOf(parent.left, parent.operator === "&&").includes(fact);
  }
  const isList = parent.type === "BlockStatement" || parent.type === "SwitchCase";
  return isList && (placesOfFacts(parent).get(fact) ?? Infinity) <= node.range[0];
}

/** Where each fact first follows from one of the statements of a list. */
const placesOfFacts = once((list: Node) => {
  const places = new Map<Fact, number>();
  for (const statement of childrenOf(list).reverse()) {
    for (const fact of factsAfter(statement)) places.set(fact, statement.range[1]);
  }
  return places;
});

function factsAfter(statement: Node): Fact[] {
  const isLoop = /^(While|DoWhile|For|ForOf)Statement$/.test(statement.type);
  const facts = downFrom(statement).flatMap((node): Fact[] => {
    const isBreak = isLoop && node.type === "BreakStatement";
    if (isBreak && holdsAt(node, statement, "cancelled")) return ["cancelled"];
    const ends = node.type === "MemberExpression" && /^(abort|cancel|dispose)$/.test(nameOf(node));
    return ends && !upFrom(node, statement.parent).some(isFunction)
      ? [`ended ${pathOf(node.object)}`]
      : [];
  });
  if (waitsForCancellation(statement)) facts.push("cancelled");
  if (!("test" in statement) || !statement.test) return facts;
  // A branch that does not leave may have been taken.
  const isExit = statement.type === "IfStatement" && leaves(statement.consequent);
  return [...facts, ...factsOf(statement.test, !isExit && !isLoop, isExit)];
}

/** As in `await once(signal, "abort")`. */
function waitsForCancellation(statement: Node): boolean {
  const isAwait =
    statement.type === "ExpressionStatement" && statement.expression.type === "AwaitExpression";
  const awaited = statement.type === "ForOfStatement" ? statement.right : isAwait && statement;
  return (
    awaited && sourceCode.getTokens(awaited).some(({ value }) => WAITS_FOR_CANCELLATION.test(value))
  );
}

function leaves(statement: Node | undefined): boolean {
  if (statement?.type === "BlockStatement") return leaves(statement.body.at(-1));
  return /^(Return|Throw|Break|Continue)Statement$/.test(statement?.type ?? "");
}

/** Takes a condition apart at `!`, `&&`, `||` and comparisons with `true`, `false` or nothing. */
function factsOf(test: Node, isTrue: boolean, isCertain = true): Fact[] {
  const parts = walk({ test, isTrue, isCertain }, (part) => {
    const value = valueOf(part.test);
    if (value.type === "LogicalExpression") {
      const isCertain = part.isCertain && part.isTrue === (value.operator === "&&");
      return [value.left, value.right].map((test) => ({ ...part, test, isCertain }));
    }
    if (value.type === "UnaryExpression" && value.operator === "!") {
      return [{ ...part, test: value.argument, isTrue: !part.isTrue }];
    }
    if (value.type !== "BinaryExpression" || !/^[!=]==?$/.test(value.operator)) return [];
    const other = sourceCode.getText(value.right);
    const isTrue = part.isTrue === ((other === "true") === value.operator.startsWith("="));
    return /^(true|false|null|undefined)$/.test(other)
      ? [{ ...part, test: value.left, isTrue }]
      : [];
  });
  return parts.flatMap(({ test, isTrue, isCertain }) =>
    [test, valueOf(test)].flatMap((form): Fact[] => {
      if (!isTrue) return isCertain ? [`no ${pathOf(form)}`] : [];
      const name = nameOf(isCall(form) ? form.callee : form);
      return /^(aborted|isCancellation(Requested|Of)?)$/.test(name) ? ["cancelled"] : [];
    }),
  );
}
