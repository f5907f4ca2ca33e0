import type { TSESTree } from "@typescript-eslint/utils";
import { isInCleanup } from "./internal/cleanup.js";
import { isDropped, isNeverRemoved } from "./internal/listeners.js";
import {
  ancestorsOf,
  callTaking,
  declaratorOf,
  type Fn,
  isCall,
  isFunction,
  nameOf,
  type Node,
  ownerOf,
  readsOf,
  rootOf,
  unwrap,
  valueOf,
  variableOf,
} from "./internal/syntax.js";
import { typedRule } from "./internal/typed-rule.js";

/** What can be done with a source without letting it out of sight, or releasing it. */
const KEEPS_SOURCE = ["token", "cancelAfter", "isCancellationRequested", "cancel"];

export const noLeakedToken = typedRule(
  {
    description: "Leave no listener or link on a token that may live long",
    messages: {
      listener:
        "This listener stays on the caller's token, which may outlive the work by far. Keep what this call returns, and dispose of that when the work is over, as in a `finally`.",
      abortListener:
        "This listener stays on the caller's signal when the work succeeds, even with `once`. Call removeEventListener when the work is over, as in a `finally`.",
      combination:
        "This leaks: once you read its `signal`, its inputs keep this token in memory until it is cancelled, and it cannot be disposed. Write `using source = CancellationTokenSource.createLinkedTokenSource(…)` and read `source.token.signal`.",
      source:
        "This leaks: once you read its `signal`, its parents keep this linked source in memory, and it is never disposed. Declare it with `using`, call its `dispose()` in a `finally`, or use runWithTimeout.",
    },
  },
  (context, types) => {
    /** Whether the node is a call of a static method of ours with one of these names. */
    function isCallOf(node: Node, ...names: string[]): node is TSESTree.CallExpression {
      if (node.type !== "CallExpression" || !names.includes(nameOf(node.callee) ?? ""))
        return false;
      const type = types.of(node);
      return types.isOurs(types.propertyOf(type, "token") ?? type);
    }

    /** A parameter, a property of one, or what is made of those and lives as long. */
    function isFromCaller(token: Node): boolean {
      const value = valueOf(context, token);
      if (value.type === "ArrayExpression")
        return value.elements.some((each) => each && isFromCaller(each));
      if (value.type === "LogicalExpression") return isFromCaller(value.left);
      if (isCallOf(value, "from", "race") || isCallOfAny(value)) {
        return value.arguments.some(isFromCaller) && !hasTimeout(value);
      }
      const root = rootOf(value);
      if (root !== value) return isFromCaller(root);
      const variable = variableOf(context, root);
      const destructured = declaratorOf(variable)?.init;
      const fn = ownerOf(variable);
      return destructured ? isFromCaller(destructured) : fn !== undefined && !isTask(fn);
    }

    function isCallOfAny(node: Node): node is TSESTree.CallExpression {
      return (
        node.type === "CallExpression" &&
        nameOf(node.callee) === "any" &&
        types.isToken(types.of(node))
      );
    }

    /** A task's token is made for it. So is that of any callback whose type says what it is given. */
    function isTask(fn: Fn): boolean {
      if (callTaking(fn) || (fn.type !== "FunctionDeclaration" && types.isCallback(fn)))
        return true;
      const declaration = fn.type === "FunctionDeclaration" ? fn : fn.parent;
      if (declaration.type !== "VariableDeclarator" && declaration !== fn) return false;
      const reads = readsOf(context.sourceCode.getDeclaredVariables(declaration)[0]);
      return reads.length > 0 && reads.every(callTaking);
    }

    function hasTimeout(token: Node): boolean {
      if (token.type === "SpreadElement") return true;
      const value = valueOf(context, token);
      if (value.type === "CallExpression" && nameOf(value.callee) === "timeout") return true;
      if (value.type === "ArrayExpression")
        return value.elements.some((each) => each && hasTimeout(each));
      if (isCallOf(value, "race", "all", "from") || isCallOfAny(value))
        return value.arguments.some(hasTimeout);
      const source = sourceOf(value);
      const made = source && valueOf(context, source);
      return made?.type === "NewExpression" && made.arguments.length > 0;
    }

    /** For `source.token`, also by way of destructuring, the expression of the source. */
    function sourceOf(token: Node): Node | undefined {
      if (token.type === "MemberExpression")
        return nameOf(token) === "token" ? unwrap(token.object) : undefined;
      const declarator = declaratorOf(variableOf(context, token));
      return declarator?.id.type === "ObjectPattern" && declarator.init
        ? unwrap(declarator.init)
        : undefined;
    }

    function isNeverReleased(source: Node): boolean {
      const fn = ancestorsOf(valueOf(context, source)).find(isFunction);
      if (!fn || !isCallOf(valueOf(context, source), "createLinkedTokenSource")) return false;
      const variable = variableOf(context, source);
      if (!variable) return true;
      const declarator = declaratorOf(variable)!;
      if (declarator.parent.kind.endsWith("using") || !isCall(unwrap(declarator.init!)))
        return false;
      return readsOf(variable).every((read) => {
        const { parent } = read;
        if (parent?.type === "VariableDeclarator") return parent.id.type === "ObjectPattern";
        const name = parent?.type === "MemberExpression" ? nameOf(parent) : undefined;
        return (
          KEEPS_SOURCE.includes(name ?? "") &&
          !(name === "cancel" && isInCleanup(context, read, fn))
        );
      });
    }

    function checkSignal(node: Node, token: Node): void {
      const value = valueOf(context, token);
      const source = sourceOf(value);
      if (isCallOf(value, "race", "all")) {
        if (!hasTimeout(value)) context.report({ node, messageId: "combination" });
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
        const isCallers = (token: Node | undefined) =>
          token && types.isToken(types.of(token)) && isFromCaller(token);
        if (name === "addEventListener") {
          const isLeft = second && isCallers(target) && isNeverRemoved(context, second, third);
          if (isLeft) context.report({ node, messageId: "abortListener" });
        } else if (name === "onCancellationRequested" || name === "addAbortListener") {
          // A third argument is a list of disposables, which keeps the result.
          const isLeft =
            !third &&
            isDropped(context, node) &&
            isCallers(name === "addAbortListener" ? first : target);
          if (isLeft) context.report({ node, messageId: "listener" });
        }
      },
    };
  },
);
