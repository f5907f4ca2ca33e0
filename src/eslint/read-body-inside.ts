import type { TSESTree } from "@typescript-eslint/utils";
import type * as ts from "typescript";
import { type Call, nameOf, wrapperOf } from "./internal/expressions.js";
import { contains, downFrom, type Node, sourceCode, upFrom } from "./internal/syntax.js";
import { typedRule } from "./internal/typed-rule.js";
import { types } from "./internal/types.js";
import { readsOf, variableOf } from "./internal/variables.js";
import { once } from "./internal/walks.js";

/** The helpers that give a task a token of its own, and release it with the result, unless that is a web stream or its Response. */
const RELEASING = new Set(
  `withTimeout runWithTimeout runAll runAllSettled runRace runAny mapConcurrent withTaskGroup
  latest useCancellableCallback TaskGroup.spawn TaskRegistry.run PromiseCache.get
  CancellablePromise.run TaskSupervisor.spawn`.split(/\s+/),
);
/** These pass the caller's token on. But they too are done with a generator before it has begun. */
const PASSING_ON = new Set(["retry", "poll", "withFallback", "Limiter.run"]);

const READS_BODY = /^(text|json|arrayBuffer|blob|bytes|formData|clone|body)$/;

export const readBodyInside = typedRule(
  {
    description: "Read a stream inside the task whose token can stop it",
    messages: {
      handedOut:
        "The body of this Response is a Node stream. Once the task returns it, {{helper}} can no longer stop it if it stalls. Read the body inside the task, or use the platform's fetch.",
      streamHandedOut:
        "Once this task returns a Node stream, {{helper}} can no longer stop it if it stalls. Read it inside the task, or give the task to withIdleTimeout or withCancellation.",
      generator:
        "This task returns a generator that has not started, so {{helper}} is over before its first item. Loop over it inside the task, or give it to withIdleTimeout or withCancellation.",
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

    /** What it resolves to, if it takes one of our tokens, or a group that has one. */
    function resultsOf(task: ts.Type): ts.Type[] {
      return task.getCallSignatures().flatMap((signature) => {
        const isOurs = (type: ts.Type) =>
          types.kindsOf(types.propertyOf(type, "token") ?? type).includes("ours");
        if (!types.slotsOf(signature).some((slot) => isOurs(slot.type))) return [];
        const result = types.checker.getAwaitedType(signature.getReturnType());
        return result ? types.membersOf(result) : [];
      });
    }

    /** Whether it takes the `body` of a Response, by a dot or by destructuring. */
    const takesBody = once((fn: Node): boolean =>
      downFrom(fn).some((node) => {
        const isPattern = node.type === "Property" && node.parent.type === "ObjectPattern";
        const owner = node.type === "MemberExpression" ? node.object : isPattern && node.parent;
        return (
          owner && nameOf(node) === "body" && types.membersOf(types.of(owner)).some(isResponse)
        );
      }),
    );

    const usesSignal = once((fn: Node): boolean =>
      downFrom(fn).some((node) => node.type === "Identifier" && node.name === "signal"),
    );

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

    function check(argument: Node | null, helper: string): void {
      if (!argument) return;
      if (argument.type === "ArrayExpression") {
        return argument.elements.forEach((element) => check(element, helper));
      }
      const messageId = mistakeIn(argument, helper);
      if (messageId) context.report({ node: argument, messageId, data: { helper } });
    }

    function mistakeIn(argument: Node, helper: string) {
      const type = types.of(argument);
      const task = (types.checker.isArrayType(type) && type.getNumberIndexType()) || type;
      const results = resultsOf(task);
      const isTask = () => results.length > 0 || types.offerTo(argument);
      if (givesGenerator(task) && isTask()) return "generator";
      if (!RELEASING.has(helper)) return undefined;
      const fn = variableOf(argument)?.defs[0]?.node ?? argument;
      const givesResponse = results.some(hasNodeBody);
      const streams = results.filter(isNodeStream);
      // One that can be written to is mostly a connection, which is meant to outlive the task.
      const givesBody = streams.some(
        (stream) => takesBody(fn) || (!stream.getProperty("write") && usesSignal(fn)),
      );
      if (!(givesResponse || givesBody) || mayHaveNoBodyLeft(fn)) return undefined;
      return givesResponse ? "handedOut" : "streamHandedOut";
    }

    return {
      CallExpression(call: TSESTree.CallExpression) {
        const helper = helperOf(call);
        if (!RELEASING.has(helper) && !PASSING_ON.has(helper)) return;
        for (const argument of call.arguments) check(argument, helper);
      },
    };
  },
);

function isResponse(type: ts.Type): boolean {
  return !!type.getProperty("bodyUsed") && !!type.getProperty("status");
}

function isNodeStream(type: ts.Type): boolean {
  return !!type.getProperty("pipe");
}

/** As that of node-fetch has. */
function hasNodeBody(type: ts.Type): boolean {
  const body = isResponse(type) && types.propertyOf(type, "body");
  return !!body && types.membersOf(body).some(isNodeStream);
}

/** Not a promise of one: then the task has work of its own, which is to open it. */
function givesGenerator(task: ts.Type): boolean {
  return task
    .getCallSignatures()
    .some((signature) => signature.getReturnType().getSymbol()?.name === "AsyncGenerator");
}
