import type { TSESTree } from "@typescript-eslint/utils";
import {
  ancestorsOf,
  callTaking,
  declaratorOf,
  type Fn,
  isCall,
  isFunction,
  isInCleanup,
  nameOf,
  type Node,
  ownerOf,
  readsOf,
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
        "This listener stays on the caller's token, which may outlive the work by far. Keep the result and call it when the work is over, hold it with `using`, or use fromCallback.",
      combination:
        "Reading `signal` makes the inputs hold this token until one is cancelled, and it cannot be disposed. Write `using source = CancellationTokenSource.createLinkedTokenSource(…)` and read `source.token.signal`.",
      source:
        "Reading `signal` makes the parents hold this linked source, and it is never disposed. Declare it with `using`, call its `dispose()` in a `finally`, or use runWithTimeout.",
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

    function isFromCaller(token: Node): boolean {
      const value = valueOf(context, token);
      if (isCallOf(value, "from", "race"))
        return value.arguments.some(isFromCaller) && !hasTimeout(value);
      const fn = ownerOf(variableOf(context, value));
      return fn !== undefined && !isTask(fn);
    }

    /** A task's token is made for it. So is that of any callback whose type says what it is given. */
    function isTask(fn: Fn): boolean {
      if (callTaking(fn) || (fn.type !== "FunctionDeclaration" && types.offerTo(fn))) return true;
      const declaration = fn.type === "FunctionDeclaration" ? fn : fn.parent;
      if (declaration.type !== "VariableDeclarator" && declaration !== fn) return false;
      const reads = readsOf(context.sourceCode.getDeclaredVariables(declaration)[0]);
      return reads.length > 0 && reads.every(callTaking);
    }

    function hasTimeout(token: Node): boolean {
      if (token.type === "SpreadElement") return true;
      const value = valueOf(context, token);
      if (value.type === "CallExpression" && nameOf(value.callee) === "timeout") return true;
      if (isCallOf(value, "race", "all", "from")) return value.arguments.some(hasTimeout);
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
        return KEEPS_SOURCE.includes(name ?? "") && !(name === "cancel" && isInCleanup(read, fn));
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
      ExpressionStatement({ expression }) {
        const isVoided = expression.type === "UnaryExpression" && expression.operator === "void";
        const call = unwrap(isVoided ? expression.argument : expression);
        if (call.type !== "CallExpression" || call.callee.type !== "MemberExpression") return;
        // A third argument is a list of disposables, which keeps the result.
        if (nameOf(call.callee) !== "onCancellationRequested" || call.arguments.length > 2) return;
        const token = call.callee.object;
        if (types.isOurs(types.of(token)) && isFromCaller(token))
          context.report({ node: call, messageId: "listener" });
      },
    };
  },
);
