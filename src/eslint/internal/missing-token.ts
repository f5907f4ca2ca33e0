// The first check of `forward-token`: a call that could take one of the function's tokens gets none.

import type { TSESLint } from "@typescript-eslint/utils";
import { isExcused, isSpent } from "./excuses.js";
import { type Held, tokensAt } from "./held.js";
import { openingIn } from "./openings.js";
import { codeFor, optOutFor, valueFor } from "./passing.js";
import { type Call, contains, type Context, readsOf, variablesAt } from "./syntax.js";
import { declare } from "./tasks.js";
import type { Types } from "./types.js";

type Id = "notForwarded" | "ownNotTaken" | "pass" | "useOwn";

export function checkForMissingToken(context: Context<Id>, types: Types, call: Call): void {
  const opening = openingIn(call, context, types);
  const tokens = opening ? tokensAt(context, types, call) : [];
  if (!opening || tokens.length === 0 || isExcused(call, opening, tokens, context, types)) return;

  // Only the nearest function's tokens: a task must not be told to use one from outside it.
  for (const token of tokens.filter(({ owner }) => owner === tokens[0]!.owner)) {
    if (isSpent(call, token, context)) continue;
    const name = token.undeclared ? nameForOwn(context, types, call, tokens) : token.text;
    const value = valueFor(context, types, call, { ...token, text: name }, opening.wants);
    if (!value) continue;
    const pass = (fixer: TSESLint.RuleFixer) => opening.fill(fixer, codeFor(types, value, opening));
    if (token.undeclared) {
      const fix = (fixer: TSESLint.RuleFixer) => {
        const declared = declare(context, fixer, token.undeclared!, name);
        return declared && [...declared, pass(fixer)];
      };
      return context.report({
        node: call,
        messageId: "ownNotTaken",
        suggest: [{ messageId: "useOwn", fix }],
      });
    }
    const data = { token: name, value: value.text, optOut: optOutFor(types, opening) };
    const suggest = [{ messageId: "pass" as const, data, fix: pass }];
    return context.report({ node: call, messageId: "notForwarded", data, suggest });
  }
}

/** A task's parameter may hide the outer token, which it should not use anyway, but nothing else. */
function nameForOwn(context: Context, types: Types, call: Call, [own, ...outer]: Held[]): string {
  const hidden = outer.find(({ text, type }) => types.isOurs(type) && /^\w+$/.test(text));
  const isFree = (name: string) =>
    !variablesAt(context, call).some(
      (variable) =>
        variable.name === name &&
        [...variable.identifiers, ...readsOf(variable)].some((each) => contains(own!.owner, each)),
    );
  const names = [hidden?.text ?? "token", "token", "own"];
  return names.find(isFree) ?? "taskToken";
}
