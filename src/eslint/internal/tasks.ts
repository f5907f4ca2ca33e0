// Tasks: functions that are given a token of their own by the helper that takes them.

import type { TSESLint } from "@typescript-eslint/utils";
import { ancestorsOf, callTaking, type Fn, isFunction, nameOf, type Node } from "./syntax.js";
import type { Context } from "./typed-rule.js";
import type { Types } from "./types.js";

/** The nearest task within `outer` that has the node in it, and a token of its own. */
export function taskAround(node: Node, outer: Node, types: Types) {
  for (const fn of ancestorsOf(node).filter(isFunction)) {
    if (fn === outer) return;
    const helper = callTaking(fn);
    // A task of `racePromise` is given the very token that it is raced against.
    const offer = helper && nameOf(helper.callee) !== "racePromise" && types.offerTo(fn);
    if (offer) return { fn, helper, ...offer };
  }
}

/** Adds the parameter that a task has left out, if no other is missing. */
export function declare(
  context: Context,
  fixer: TSESLint.RuleFixer,
  fn: Fn,
  index: number,
  name: string,
): TSESLint.RuleFix[] | null {
  const { sourceCode } = context;
  const last = fn.params[index - 1];
  if (fn.params.length !== index || last?.type === "RestElement") return null;
  const open = sourceCode.getFirstToken(fn, ({ value }) => value === "(" || value === "=>")!;
  if (!last) return [fixer.insertTextAfter(open, name)];
  if (open.value === "(") return [fixer.insertTextAfter(last, `, ${name}`)];
  return [fixer.replaceText(last, `(${sourceCode.getText(last)}, ${name})`)];
}
