// The first check of `forward-token`: a call that could take one of the function's tokens gets none.

import type { TSESLint } from "@typescript-eslint/utils";
import { isExcused, isSpent, onlyMakesValue, startsWork } from "./excuses.js";
import type { Call } from "./expressions.js";
import { type Held, tokensAt } from "./held.js";
import { openingIn } from "./openings.js";
import { codeFor, optOutFor, valueFor } from "./passing.js";
import { contains, type Context } from "./syntax.js";
import { declare } from "./tasks.js";
import { types } from "./types.js";
import { readsOf, variableNamed } from "./variables.js";
import { isAnyWithin } from "./walks.js";

type Id = "notForwarded" | "ownNotTaken" | "pass" | "useOwn";

export function checkForMissingToken(context: Context<Id>, call: Call): void {
  const opening = openingIn(call);
  const tokens = opening ? tokensAt(call) : [];
  if (!opening || tokens.length === 0 || isExcused(call, tokens)) return;
  if (!startsWork(call) && onlyMakesValue(call, opening.key !== undefined)) return;

  // Only the nearest function's tokens: a task must not be told to use one from outside it.
  for (const token of tokens.filter(({ owner }) => owner === tokens[0]!.owner)) {
    if (isSpent(call, token)) continue;
    const name = token.undeclared ? nameForOwn(call, tokens) : token.text;
    const value = valueFor(call, { ...token, text: name }, opening.wants);
    if (!value) continue;
    const pass = (fixer: TSESLint.RuleFixer) => opening.fill(fixer, codeFor(value, opening));
    if (token.undeclared) {
      const fix = (fixer: TSESLint.RuleFixer) => {
        const declared = declare(fixer, token.undeclared!, name);
        return declared && [...declared, pass(fixer)];
      };
      const suggest = [{ messageId: "useOwn" as const, fix }];
      return context.report({ node: call, messageId: "ownNotTaken", suggest });
    }
    const data = { token: name, value: value.text, optOut: optOutFor(opening) };
    const suggest = [{ messageId: "pass" as const, data, fix: pass }];
    return context.report({ node: call, messageId: "notForwarded", data, suggest });
  }
}

/** A task's parameter may hide the outer token, which it should not use anyway, but nothing else. */
function nameForOwn(call: Call, [own, ...outer]: Held[]): string {
  const hidden = outer.find(({ text, type }) => types.isOurs(type) && /^\w+$/.test(text));
  function isFree(name: string): boolean {
    const variable = variableNamed(call, name);
    const isDeclaredInside = variable && contains(own!.owner, variable.scope.block);
    return !isDeclaredInside && !isAnyWithin(readsOf(variable), own!.owner);
  }
  const names = [hidden?.text ?? "token", "token", "own"];
  return names.find(isFree) ?? "taskToken";
}
