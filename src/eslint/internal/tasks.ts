// Tasks: functions that are given a token of their own by the helper that takes them.

import type { TSESLint } from "@typescript-eslint/utils";
import type * as ts from "typescript";
import { type Call, callTaking, nameOf } from "./expressions.js";
import { type Fn, sourceCode } from "./syntax.js";
import { types } from "./types.js";
import { once } from "./walks.js";

export interface Task {
  fn: Fn;
  helper: Call;
  /** The place and the type of the parameter for its token. */
  index: number;
  type: ts.Type;
}

export const taskOf: (fn: Fn) => Task | undefined = once((fn) => {
  const helper = callTaking(fn);
  // A task of `racePromise` is given the very token that it is raced against.
  const offer = helper && nameOf(helper.callee) !== "racePromise" && types.offerTo(fn);
  return offer ? { fn, helper, ...offer } : undefined;
});

/** Adds the parameter that a task has left out, if no other is missing. */
export function declare(
  fixer: TSESLint.RuleFixer,
  { fn, index }: Task,
  name: string,
): TSESLint.RuleFix[] | null {
  const last = fn.params[index - 1];
  if (fn.params.length !== index || last?.type === "RestElement") return null;
  const open = sourceCode.getFirstToken(fn, ({ value }) => value === "(" || value === "=>")!;
  if (!last) return [fixer.insertTextAfter(open, name)];
  if (open.value === "(") return [fixer.insertTextAfter(last, `, ${name}`)];
  return [fixer.replaceText(last, `(${sourceCode.getText(last)}, ${name})`)];
}
