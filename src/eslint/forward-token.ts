// The rule starts from held.ts, the tokens that a function has, nearest first. openings.ts finds where
// a call could take one, excuses.ts and cleanup.ts say when to be silent, and passing.ts writes the
// edit. Where finding more and raising false alarms pull against each other, be silent.

import type { Call } from "./internal/expressions.js";
import { checkForMissingToken } from "./internal/missing-token.js";
import { checkForOnlyTimeout } from "./internal/only-timeout.js";
import { checkForOuterToken } from "./internal/outer-token.js";
import { isFunction, type Node } from "./internal/syntax.js";
import { typedRule } from "./internal/typed-rule.js";
import { types } from "./internal/types.js";

export const forwardToken = typedRule(
  {
    description: "Pass the token on to every call that can take one",
    hasSuggestions: true,
    messages: {
      notForwarded:
        "This call will go on after `{{token}}` is cancelled. Pass it `{{value}}`, or `{{optOut}}` if it is meant to.",
      onlyTimeout:
        "This call gets only a timeout, so it will go on after `{{token}}` is cancelled. Combine the two, as runWithTimeout or AbortSignal.any does.",
      ownNotTaken:
        "This call will go on after its task is cancelled. Take the token that the task is given, and pass it on.",
      outerToken:
        "`{{token}}` is not cancelled when this task is, as by a timeout or another task's failure. Use the token that the task is given.",
      pass: "Pass `{{value}}`",
      useOwn: "Use the task's own token",
    },
  },
  (context) => ({
    ":function CallExpression": (call: Call) => {
      checkForMissingToken(context, call);
      checkForOnlyTimeout(context, call);
    },
    NewExpression(call) {
      // Most constructors start no work, and those that do are given a task.
      const takesTask = call.arguments.some((each) => isFunction(each) && types.offerTo(each));
      if (takesTask) checkForMissingToken(context, call);
    },
    ":function :matches(Identifier, MemberExpression)": (read: Node) =>
      checkForOuterToken(context, read),
  }),
);
