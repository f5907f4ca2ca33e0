import type { TSESLint, TSESTree } from "@typescript-eslint/utils";
import type * as ts from "typescript";
import { isExcused } from "./internal/excuses.js";
import { openingIn } from "./internal/openings.js";
import {
  type Call,
  callTaking,
  contains,
  declaratorOf,
  isCall,
  isFunction,
  isInCleanup,
  nameOf,
  type Node,
  ownerOf,
  readsOf,
  type Variable,
  variableOf,
  variablesAt,
} from "./internal/syntax.js";
import { declare, taskAround } from "./internal/tasks.js";
import { typedRule } from "./internal/typed-rule.js";

/** They ask about a token, and give it no work. */
const QUESTIONS = ["isCancellationOf", "inspectToken"];

export const forwardToken = typedRule(
  {
    description: "Pass the token on to every call that can take one",
    hasSuggestions: true,
    messages: {
      notForwarded:
        "This call will go on after `{{token}}` is cancelled. Pass it `{{value}}`, or CancellationToken.None if it is meant to.",
      ownNotTaken:
        "This call will go on after its task is cancelled. Take the token that the task is given, and pass it on.",
      outerToken:
        "`{{token}}` is not cancelled when this task is, as by a timeout or another task's failure. Use the token that the task is given.",
      pass: "Pass `{{value}}`",
      useOwn: "Use the task's own token",
    },
  },
  (context, types) => {
    const typeOf = (variable: Variable) => types.of(variable.identifiers[0]!);
    const isTokenParameter = (variable: Variable) =>
      ownerOf(variable) && types.isToken(typeOf(variable));

    /** The expression that gives a token of this type to an opening, if there is one. */
    function express(name: string, type: ts.Type, wants: ts.Type): string | undefined {
      if (types.fits(type, wants)) return name;
      const signal = types.isOurs(type) && types.propertyOf(type, "signal");
      if (signal && types.fits(signal, wants))
        return `${name}${types.isNullable(type) ? "?." : "."}signal`;
    }

    /** The same from a variable in scope: the parameter, or what has been made of a `TokenLike`. */
    function expressAt(call: Call, parameter: Variable, wants: ts.Type): string | undefined {
      const variables = variablesAt(context, call);
      const made = variables.filter((variable) => {
        const init = declaratorOf(variable)?.init;
        const isReady = isCall(init ?? undefined) && init!.range[1] < call.range[0];
        return isReady && readsOf(parameter).some((read) => contains(init!, read));
      });
      for (const variable of [parameter, ...made]) {
        const value =
          types.isToken(typeOf(variable)) && express(variable.name, typeOf(variable), wants);
        if (value) return value;
      }
      const kinds = types.kindsOf(wants).join();
      if (
        !variables.some(({ name }) => name === "CancellationToken") ||
        !types.kindsOf(typeOf(parameter)).includes("ours")
      )
        return;
      return `CancellationToken.from(${parameter.name})${kinds === "signal" ? ".signal" : ""}`;
    }

    function checkCall(call: Call): void {
      const parameter = variablesAt(context, call).find(isTokenParameter);
      const owner = ownerOf(parameter);
      if (!parameter || !owner || !contains(owner.body, call)) return;
      if (isInCleanup(call, owner) || isExcused(call, parameter, context, types)) return;
      const opening = openingIn(call, context, types);
      if (!opening) return;

      const task = taskAround(call, owner, types);
      if (task) {
        const isFree =
          !variablesAt(context, call).some(({ name }) => name === "token") ||
          types.isOurs(typeOf(parameter));
        const name = types.isOurs(typeOf(parameter)) ? parameter.name : "token";
        const value = express(name, task.type, opening.wants);
        if (!value) return;
        const fix = (fixer: TSESLint.RuleFixer) => {
          const declared = isFree ? declare(context, fixer, task.fn, task.index, name) : null;
          return declared && [...declared, opening.fill(fixer, value)];
        };
        return context.report({
          node: call,
          messageId: "ownNotTaken",
          suggest: [{ messageId: "useOwn", fix }],
        });
      }

      const value = expressAt(call, parameter, opening.wants);
      if (!value) return;
      const data = { token: parameter.name, value };
      const mayBeAbsent =
        types.isNullable(typeOf(parameter)) &&
        !value.includes("from(") &&
        value.startsWith(parameter.name);
      const compiles =
        !mayBeAbsent ||
        types.checker.isTypeAssignableTo(types.checker.getUndefinedType(), opening.wants);
      const fix = (fixer: TSESLint.RuleFixer) => opening.fill(fixer, value);
      context.report({
        node: call,
        messageId: "notForwarded",
        data,
        suggest: compiles ? [{ messageId: "pass", data, fix }] : [],
      });
    }

    /** Whether this read of a token hands it to work, alone, and not just asks about it. */
    function isGivenWork(read: Node): boolean {
      const { parent } = read;
      if (parent?.type === "MemberExpression")
        return /^(signal|racePromise|throwIf\w+)$/.test(nameOf(parent) ?? "");
      if (parent?.type === "Property") return true;
      const call = callTaking(read);
      if (!call || QUESTIONS.includes(nameOf(call.callee) ?? "")) return false;
      const siblings = parent?.type === "ArrayExpression" ? parent.elements : call.arguments;
      return !siblings.some((other) => other && other !== read && types.isToken(types.of(other)));
    }

    function checkOuterToken(read: TSESTree.Identifier): void {
      const variable = variableOf(context, read);
      if (!variable || !readsOf(variable).includes(read) || !isGivenWork(read)) return;
      const task = taskAround(read, variable.scope.block, types);
      if (!task || contains(task.fn, variable.scope.block) || isInCleanup(read, task.fn)) return;
      const isHelpersToken = task.helper.arguments.some(
        (argument) => variableOf(context, argument) === variable,
      );
      if (!(ownerOf(variable) || isHelpersToken) || !types.isToken(types.of(read))) return;

      const own = task.fn.params[task.index];
      const isSignal = types.kindsOf(types.of(read)).join() === "signal";
      function fix(fixer: TSESLint.RuleFixer) {
        if (!own)
          return isSignal && read.name !== "signal"
            ? null
            : declare(context, fixer, task!.fn, task!.index, isSignal ? "{ signal }" : read.name);
        if (
          own.type !== "Identifier" ||
          ownerOf(variablesAt(context, read).find(({ name }) => name === own.name)) !== task!.fn
        )
          return null;
        const key =
          read.parent.type === "Property" && read.parent.shorthand ? `${read.name}: ` : "";
        return fixer.replaceText(read, `${key}${own.name}${isSignal ? ".signal" : ""}`);
      }
      context.report({
        node: read,
        messageId: "outerToken",
        data: { token: read.name },
        suggest: [{ messageId: "useOwn", fix }],
      });
    }

    return {
      CallExpression: checkCall,
      // Most constructors start no work, and those that do are given a task.
      NewExpression: (call) =>
        call.arguments.some((each) => isFunction(each) && types.offerTo(each)) && checkCall(call),
      ":function Identifier": checkOuterToken,
    };
  },
);
