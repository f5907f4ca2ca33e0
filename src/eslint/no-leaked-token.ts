import type { TSESTree } from "@typescript-eslint/utils";
import { isInCleanup } from "./internal/cleanup.js";
import { callTaking, isCall, nameOf, unwrap } from "./internal/expressions.js";
import { isDropped, isNeverRemoved, isTheOnlyEnd } from "./internal/listeners.js";
import { type Fn, isFunction, type Node, sourceCode, upFrom } from "./internal/syntax.js";
import { typedRule } from "./internal/typed-rule.js";
import { types } from "./internal/types.js";
import {
  declaratorOf,
  ownerOf,
  readsOf,
  valueOf,
  type Variable,
  variableOf,
} from "./internal/variables.js";
import { once, walk } from "./internal/walks.js";

/** What can be done with a source without letting it out of sight, or releasing it. */
const KEEPS_SOURCE = ["token", "cancelAfter", "isCancellationRequested"];

export const noLeakedToken = typedRule(
  {
    description: "Leave no listener or link on a token that may live long",
    messages: {
      listener:
        "This listener stays on the caller's token, which may outlive the work by far. Keep what this call returns, and dispose of that when the work is over, as in a `finally`.",
      abortListener:
        "This listener stays on the caller's signal when the work succeeds, even with `once`. Call removeEventListener when the work is over, as in a `finally`.",
      combination:
        "Outside Node, reading the `signal` of an `all` keeps it in memory until it is cancelled. Link a source to it, declare that with `using`, and read `source.token.signal`.",
      source:
        "This linked source is never disposed. Outside Node, or if it has a timeout, reading its `signal` keeps it in memory. Declare it with `using`, call its `dispose()` in a `finally`, or use runWithTimeout.",
    },
  },
  (context) => {
    /** Whether the node is a call of a static method of ours with one of these names. */
    function isCallOf(node: Node, ...names: string[]): node is TSESTree.CallExpression {
      if (node.type !== "CallExpression" || !names.includes(nameOf(node.callee))) return false;
      const type = types.of(node);
      return types.isOurs(types.propertyOf(type, "token") ?? type);
    }

    /** The token, and all that it is made from by combining, by reading a property and by `??`. */
    function originsOf(token: Node): Node[] {
      return walk(valueOf(token), (value) => {
        const isCombination = isCall(value) && /^(from|race|all|any)$/.test(nameOf(value.callee));
        let parts: (Node | null | undefined)[] = [declaratorOf(variableOf(value))?.init];
        if (isCombination && types.isToken(types.of(value))) parts = value.arguments;
        else if (value.type === "ArrayExpression") parts = value.elements;
        else if (value.type === "LogicalExpression") parts = [value.left];
        else if (value.type === "MemberExpression") parts = [value.object];
        return parts.map((part) => part && valueOf(part));
      });
    }

    /** What is spread may hold one. */
    function isTimeout(value: Node): boolean {
      if (value.type === "CallExpression") return nameOf(value.callee) === "timeout";
      const isSource = value.type === "NewExpression" && types.propertyOf(types.of(value), "token");
      return isSource ? value.arguments.length > 0 : value.type === "SpreadElement";
    }

    /** A parameter, a property of one, or what is made of those and lives as long. */
    function isFromCaller(token: Node | undefined): boolean {
      const origins = token && types.isToken(types.of(token)) ? originsOf(token) : [];
      const owners = origins.flatMap((origin) => ownerOf(variableOf(origin)) ?? []);
      return !owners.every(isTask) && !origins.some(isTimeout);
    }

    /** A task's token is made for it. So is that of any callback whose type says what it is given. */
    const isTask = once((fn: Fn): boolean => {
      if (callTaking(fn) || (fn.type !== "FunctionDeclaration" && types.isCallback(fn)))
        return true;
      const declaration = fn.type === "FunctionDeclaration" ? fn : fn.parent;
      if (declaration.type !== "VariableDeclarator" && declaration !== fn) return false;
      const reads = readsOf(sourceCode.getDeclaredVariables(declaration)[0]);
      return reads.length > 0 && reads.every(callTaking);
    });

    /** For `source.token`, also by way of destructuring, the expression of the source. */
    function sourceOf(token: Node): Node | undefined {
      if (token.type === "MemberExpression" && nameOf(token) === "token")
        return unwrap(token.object);
      const { id, init } = declaratorOf(variableOf(token)) ?? {};
      return id?.type === "ObjectPattern" && init ? unwrap(init) : undefined;
    }

    function isNeverReleased(source: Node): boolean {
      const made = valueOf(source);
      if (!upFrom(made).find(isFunction) || !isCallOf(made, "createLinkedTokenSource"))
        return false;
      const variable = variableOf(source);
      return !variable || isKeptInSight(variable);
    }

    const isKeptInSight = once((source: Variable): boolean => {
      const { parent, init } = declaratorOf(source)!;
      if (parent.kind.endsWith("using") || !isCall(unwrap(init!))) return false;
      return readsOf(source).every((read) => {
        if (read.parent?.type === "VariableDeclarator")
          return read.parent.id.type === "ObjectPattern";
        const name = read.parent?.type === "MemberExpression" ? nameOf(read.parent) : "";
        if (name !== "cancel") return KEEPS_SOURCE.includes(name);
        return !isInCleanup(read, upFrom(parent).find(isFunction)!);
      });
    });

    function checkSignal(node: Node, token: Node): void {
      const value = valueOf(token);
      const source = sourceOf(value);
      if (isCallOf(value, "all")) {
        if (!originsOf(value).some(isTimeout)) context.report({ node, messageId: "combination" });
      } else if (source && isNeverReleased(source)) {
        context.report({ node, messageId: "source" });
      }
    }

    return {
      MemberExpression(node) {
        if (nameOf(node) === "signal") checkSignal(node, node.object);
      },
      VariableDeclarator({ id, init }) {
        const signal =
          id.type === "ObjectPattern" && id.properties.find((each) => nameOf(each) === "signal");
        if (signal && init) checkSignal(signal, init);
      },
      CallExpression(node) {
        const name = nameOf(node.callee);
        const [first, second, third] = node.arguments;
        const target = node.callee.type === "MemberExpression" ? node.callee.object : undefined;
        if (name === "addEventListener") {
          const isLeft = second && isFromCaller(target) && isNeverRemoved(second, third);
          if (isLeft && !isTheOnlyEnd(second)) context.report({ node, messageId: "abortListener" });
        } else if (name === "onCancellationRequested" || name === "addAbortListener") {
          // A third argument is a list of disposables, which keeps the result.
          const [token, listener] = name === "addAbortListener" ? [first, second] : [target, first];
          const isLeft = !third && isDropped(node) && isFromCaller(token);
          if (isLeft && !isTheOnlyEnd(listener)) context.report({ node, messageId: "listener" });
        }
      },
    };
  },
);
