// The second check of `forward-token`: a task uses an outer token where it is offered its own.

import type { TSESLint } from "@typescript-eslint/utils";
import { isInCleanup } from "./cleanup.js";
import { callTaking, nameOf, pathOf, unwrap, wrapperOf } from "./expressions.js";
import { contains, type Context, isFunction, type Node, sourceCode, upFrom } from "./syntax.js";
import { declare, type Task, taskOf } from "./tasks.js";
import { types } from "./types.js";
import { ownerOf, readsOf, variableNamed, variableOf } from "./variables.js";
import { isAnyWithin, walk } from "./walks.js";

/** They ask about a token, and give it no work. */
const QUESTIONS = ["failuresOf", "isCancellationOf", "inspectToken"];

/** `read` is a name, or a path such as `options.signal`. */
export function checkForOuterToken(context: Context<"outerToken" | "useOwn">, read: Node): void {
  const task = upFrom(read).filter(isFunction).map(taskOf).find(Boolean);
  if (!task || !isGivenWork(read) || !types.isToken(types.of(read))) return;
  // The `signal` of a token is reported at the token.
  if (read.type === "MemberExpression" && types.isToken(types.of(read.object))) return;
  if (isInCleanup(read, task.fn) || !isFromOutside(read, task)) return;
  context.report({
    node: read,
    messageId: "outerToken",
    data: { token: sourceCode.getText(read) },
    suggest: [{ messageId: "useOwn", fix: (fixer) => useOwn(fixer, read, task) }],
  });
}

/** Whether it belongs to a function around the task, or is the very token that the helper was given. */
function isFromOutside(read: Node, task: Task): boolean {
  const root = walk(read, (each) =>
    each.type === "MemberExpression" ? [unwrap(each.object)] : [],
  ).pop()!;
  if (root.type === "ThisExpression") return task.fn.type === "ArrowFunctionExpression";
  const variable = variableOf(root);
  if (!variable || !isAnyWithin(readsOf(variable), root) || contains(task.fn, variable.scope.block))
    return false;
  const path = pathOf(read);
  return !!ownerOf(variable) || task.helper.arguments.some((each) => pathOf(each) === path);
}

/** Whether this read of a token hands it to work, alone, and not just asks about it. */
function isGivenWork(node: Node): boolean {
  const read = wrapperOf(node);
  const { parent } = read;
  if (parent?.type === "MemberExpression") {
    return parent.object === read && /^(signal|racePromise|throwIf\w+)$/.test(nameOf(parent));
  }
  if (parent?.type === "Property") return parent.value === read;
  const call = callTaking(read);
  if (!call || QUESTIONS.includes(nameOf(call.callee))) return false;
  const siblings = parent?.type === "ArrayExpression" ? parent.elements : call.arguments;
  return !siblings.some((other) => other && other !== read && types.isToken(types.of(other)));
}

function useOwn(fixer: TSESLint.RuleFixer, read: Node, task: Task) {
  const own = task.fn.params[task.index];
  const isSignal = types.kindsOf(types.of(read)).join() === "signal";
  if (!own) {
    // A parameter of the same name hides the outer one.
    if (read.type !== "Identifier" || (isSignal && read.name !== "signal")) return null;
    return declare(fixer, task, isSignal ? "{ signal }" : read.name);
  }
  if (own.type !== "Identifier") return null;
  if (ownerOf(variableNamed(read, own.name)) !== task.fn) return null;
  const key = read.parent?.type === "Property" && read.parent.shorthand ? `${nameOf(read)}: ` : "";
  return fixer.replaceText(read, `${key}${own.name}${isSignal ? ".signal" : ""}`);
}
