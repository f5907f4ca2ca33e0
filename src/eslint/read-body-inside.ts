import type { TSESTree } from "@typescript-eslint/utils";
import type * as ts from "typescript";
import { type Call, nameOf, wrapperOf } from "./internal/expressions.js";
import { contains, downFrom, type Node, sourceCode, upFrom } from "./internal/syntax.js";
import { typedRule } from "./internal/typed-rule.js";
import { types } from "./internal/types.js";
import { readsOf, variableOf } from "./internal/variables.js";
import { once } from "./internal/walks.js";

/** The helpers that give a task a token of its own, and release it with the result. */
const RELEASING = new Set(
  `withTimeout runWithTimeout runAll runAllSettled runRace runAny mapConcurrent withTaskGroup
  latest useCancellableCallback TaskGroup.spawn TaskRegistry.run PromiseCache.get
  CancellablePromise.run`.split(/\s+/),
);

const READS_BODY = /^(text|json|arrayBuffer|blob|bytes|formData|clone|body)$/;

export const readBodyInside = typedRule(
  {
    description: "Read a response's body inside the task whose token can stop it",
    messages: {
      handedOut:
        "Once this task returns the Response, {{helper}} can no longer cancel it, so nothing can stop a body that stalls. Read the body inside the task, as in `(await fetch(…)).json()`.",
    },
  },
  (context) => {
    /** The name under which the function was declared, so that an alias does not hide it. */
    function helperOf(call: Call): string {
      const declaration = types.signatureOf(call)?.declaration as ts.NamedDeclaration | undefined;
      const textOf = (node?: ts.NamedDeclaration) =>
        (node?.name as ts.Identifier | undefined)?.text;
      return [textOf(declaration?.parent as ts.NamedDeclaration), textOf(declaration)]
        .filter(Boolean)
        .join(".");
    }

    /** Whether it takes one of our tokens, or a group that has one, and gives a Response. */
    function givesResponse(type: ts.Type): boolean {
      return type.getCallSignatures().some((signature) => {
        const isOurs = (type: ts.Type) =>
          types.kindsOf(types.propertyOf(type, "token") ?? type).includes("ours");
        if (!types.slotsOf(signature).some((slot) => isOurs(slot.type))) return false;
        const result = types.checker.getAwaitedType(signature.getReturnType());
        const isResponse = (member: ts.Type) =>
          member.getProperty("bodyUsed") && member.getProperty("status");
        return result !== undefined && types.membersOf(result).some(isResponse);
      });
    }

    /** A Response that the task has made, has read, or has asked to have no body, needs no stopping. */
    const mayHaveNoBodyLeft = once((fn: Node): boolean => {
      const text = sourceCode.getText(fn);
      return (
        /new Response\b|Response\.json|["']HEAD["']|\.body[?!]?\.cancel\(/i.test(text) ||
        downFrom(fn).some(followsRead)
      );
    });

    /** Whether a `return` gives a variable whose body was read on the way, and not in some other branch. */
    function followsRead(statement: Node): boolean {
      const returned = statement.type === "ReturnStatement" && statement.argument;
      return readsOf(returned ? variableOf(returned) : undefined).some((read) => {
        const { parent } = wrapperOf(read);
        const isAside = (node: Node) =>
          /^(If|Throw)Statement$/.test(node.type) && !contains(node, statement);
        return (
          parent?.type === "MemberExpression" &&
          READS_BODY.test(nameOf(parent)) &&
          !upFrom(read).some(isAside)
        );
      });
    }

    function tasksIn(argument: Node | null): Node[] {
      if (argument?.type === "ArrayExpression") return argument.elements.flatMap(tasksIn);
      if (!argument) return [];
      const type = types.of(argument);
      const element = types.checker.isArrayType(type) && type.getNumberIndexType();
      const fn = variableOf(argument)?.defs[0]?.node ?? argument;
      return givesResponse(element || type) && !mayHaveNoBodyLeft(fn) ? [argument] : [];
    }

    return {
      CallExpression(call: TSESTree.CallExpression) {
        const helper = helperOf(call);
        if (!RELEASING.has(helper)) return;
        for (const node of call.arguments.flatMap(tasksIn)) {
          context.report({ node, messageId: "handedOut", data: { helper } });
        }
      },
    };
  },
);
