import { checkForMissingToken } from "./internal/missing-token.js";
import { checkForOuterToken } from "./internal/outer-token.js";
import { type Call, isFunction, type Node } from "./internal/syntax.js";
import { typedRule } from "./internal/typed-rule.js";

export const forwardToken = typedRule(
  {
    description: "Pass the token on to every call that can take one",
    hasSuggestions: true,
    messages: {
      notForwarded:
        "This call will go on after `{{token}}` is cancelled. Pass it `{{value}}`, or `{{optOut}}` if it is meant to.",
      ownNotTaken:
        "This call will go on after its task is cancelled. Take the token that the task is given, and pass it on.",
      outerToken:
        "`{{token}}` is not cancelled when this task is, as by a timeout or another task's failure. Use the token that the task is given.",
      pass: "Pass `{{value}}`",
      useOwn: "Use the task's own token",
    },
  },
  (context, types) => ({
    ":function CallExpression": (call: Call) => checkForMissingToken(context, types, call),
    NewExpression(call) {
      // Most constructors start no work, and those that do are given a task.
      const takesTask = call.arguments.some((each) => isFunction(each) && types.offerTo(each));
      if (takesTask) checkForMissingToken(context, types, call);
    },
    ":function :matches(Identifier, MemberExpression)": (read: Node) =>
      checkForOuterToken(context, types, read),
  }),
);
