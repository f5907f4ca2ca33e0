// The second check of `forward-token`: a task uses an outer token where it is offered its own.

import type { TSESLint } from "@typescript-eslint/utils";
import { isInCleanup } from "./cleanup.js";
import {
  ancestorsOf,
  callTaking,
  contains,
  type Context,
  isFunction,
  nameOf,
  type Node,
  ownerOf,
  pathOf,
  readsOf,
  rootOf,
  variableOf,
  variablesAt,
  wrapperOf,
} from "./syntax.js";
import { declare, type Task, taskOf } from "./tasks.js";
import type { Types } from "./types.js";

/** They ask about a token, and give it no work. */
const QUESTIONS = ["isCancellationOf", "inspectToken"];

/** `read` is a name, or a path such as `options.signal`. */
export function checkForOuterToken(
  context: Context<"outerToken" | "useOwn">,
  types: Types,
  read: Node,
): void {
  if (!isGivenWork(read, types) || !types.isToken(types.of(read))) return;
  // The `signal` of a token is reported at the token.
  if (read.type === "MemberExpression" && types.isToken(types.of(read.object))) return;
  const task = ancestorsOf(read)
    .filter(isFunction)
    .map((fn) => taskOf(fn, types))
    .find(Boolean);
  if (!task || isInCleanup(context, read, task.fn) || !isFromOutside(context, read, task)) return;
  context.report({
    node: read,
    messageId: "outerToken",
    data: { token: context.sourceCode.getText(read) },
    suggest: [{ messageId: "useOwn", fix: (fixer) => useOwn(context, types, fixer, read, task) }],
  });
}

/** Whether it belongs to a function around the task, or is the very token that the helper was given. */
function isFromOutside(context: Context, read: Node, task: Task): boolean {
  const root = rootOf(read);
  if (root.type === "ThisExpression") return task.fn.type === "ArrowFunctionExpression";
  const variable = variableOf(context, root);
  if (!variable || !readsOf(variable).includes(root) || contains(task.fn, variable.scope.block))
    return false;
  const path = pathOf(context, read);
  return (
    !!ownerOf(variable) || task.helper.arguments.some((each) => pathOf(context, each) === path)
  );
}

/** Whether this read of a token hands it to work, alone, and not just asks about it. */
function isGivenWork(node: Node, types: Types): boolean {
  const read = wrapperOf(node);
  const { parent } = read;
  if (parent?.type === "MemberExpression") {
    return parent.object === read && /^(signal|racePromise|throwIf\w+)$/.test(nameOf(parent) ?? "");
  }
  if (parent?.type === "Property") return true;
  const call = callTaking(read);
  if (!call || QUESTIONS.includes(nameOf(call.callee) ?? "")) return false;
  const siblings = parent?.type === "ArrayExpression" ? parent.elements : call.arguments;
  return !siblings.some((other) => other && other !== read && types.isToken(types.of(other)));
}

function useOwn(context: Context, types: Types, fixer: TSESLint.RuleFixer, read: Node, task: Task) {
  const own = task.fn.params[task.index];
  const isSignal = types.kindsOf(types.of(read)).join() === "signal";
  if (!own) {
    // A parameter of the same name hides the outer one.
    if (read.type !== "Identifier" || (isSignal && read.name !== "signal")) return null;
    return declare(context, fixer, task, isSignal ? "{ signal }" : read.name);
  }
  if (own.type !== "Identifier") return null;
  if (ownerOf(variablesAt(context, read).find(({ name }) => name === own.name)) !== task.fn)
    return null;
  const key = read.parent?.type === "Property" && read.parent.shorthand ? `${nameOf(read)}: ` : "";
  return fixer.replaceText(read, `${key}${own.name}${isSignal ? ".signal" : ""}`);
}
