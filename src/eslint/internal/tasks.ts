// Tasks: functions that are given a token of their own by the helper that takes them.

import type { TSESLint } from "@typescript-eslint/utils";
import type * as ts from "typescript";
import { type Call, callTaking, type Context, type Fn, nameOf } from "./syntax.js";
import type { Types } from "./types.js";

export interface Task {
  fn: Fn;
  helper: Call;
  /** The place and the type of the parameter for its token. */
  index: number;
  type: ts.Type;
}

export function taskOf(fn: Fn, types: Types): Task | undefined {
  const helper = callTaking(fn);
  // A task of `racePromise` is given the very token that it is raced against.
  const offer = helper && nameOf(helper.callee) !== "racePromise" && types.offerTo(fn);
  return offer ? { fn, helper, ...offer } : undefined;
}

/** Adds the parameter that a task has left out, if no other is missing. */
export function declare(
  context: Context,
  fixer: TSESLint.RuleFixer,
  { fn, index }: Task,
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
