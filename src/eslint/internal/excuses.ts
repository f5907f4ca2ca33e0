// Calls that could take a token and get none, and are probably meant that way.

import type * as ts from "typescript";
import { isCleanupCallback, isInCleanup } from "./cleanup.js";
import { guardsOf } from "./guards.js";
import type { Held } from "./held.js";
import type { Opening } from "./openings.js";
import {
  ancestorsOf,
  type Call,
  callTaking,
  contains,
  type Context,
  isCall,
  isFunction,
  nameOf,
  type Node,
  nodesNamed,
  pathOf,
  readsOf,
  valueOf,
  variableHolding,
  variableOf,
  wrapperOf,
} from "./syntax.js";
import type { Types } from "./types.js";

/** The members by which a result shows that its work goes on. */
const GOES_ON = /^(then|on|addEventListener|subscribe|getReader|__@asyncIterator@\d+)$/;

const WAYS_TO_STOP = ["abort", "cancel", "close", "destroy", "kill", "terminate"];

/** Whether the call needs no token at all. */
export function isExcused(
  call: Call,
  opening: Opening,
  tokens: Held[],
  context: Context,
  types: Types,
): boolean {
  return (
    hasNothingToStop(call, types) ||
    (opening.key !== undefined && isOverOnReturn(call, types)) ||
    isLeftToRun(call) ||
    isTakenCareOf(call, context, types) ||
    isStoppedByHand(call, context, types) ||
    isShared(call, context, types) ||
    tokens.some((token) => hasItAlready(call, token, context) || isWithoutIt(call, token, context))
  );
}

/** Whether the token may be cancelled, or of no more use, by the time of the call. */
export function isSpent(call: Call, token: Held, context: Context): boolean {
  const path = token.text.replaceAll("?", "");
  const ends = nodesNamed(context, token.owner, /^(abort|cancel|dispose)$/).some(
    ({ parent, range }) => {
      if (parent?.type !== "MemberExpression" || range[0] > call.range[0]) return false;
      const isOnTheWay = contains(ancestorsOf(parent).find(isFunction)!, call);
      return isOnTheWay && path.startsWith(`${pathOf(context, parent.object)}.`);
    },
  );
  // A method such as `close()` runs after its object's token is cancelled.
  const isClosing = path.startsWith("this.") && isCleanupCallback(token.owner);
  return ends || isClosing || isInCleanup(context, call, token.owner);
}

/**
 * A signal only removes a listener, and cannot interrupt a call that blocks. It is no use in a wait of
 * zero. A stream that only passes on another's data ends when that does, and a signal would turn that
 * graceful end into an error.
 */
function hasNothingToStop(call: Call, types: Types): boolean {
  const name = nameOf(call.callee) ?? "";
  const [first, second] = call.arguments;
  const isZero = first?.type === "Literal" && first.value === 0 && !second;
  const gives = (property: string) => types.propertyOf(types.of(call), property) !== undefined;
  return (
    /^(addEventListener|pipeThrough|pipeTo|createInterface)$|Sync$/.test(name) ||
    (isZero && /delay|sleep|wait|timeout/i.test(name)) ||
    gives("_transform") ||
    (/^(from|fromWeb|compose)$/.test(name) && (gives("pipe") || gives("cork")))
  );
}

/** Options are shared by many functions, and some of those only compute a value from them. */
function isOverOnReturn(call: Call, types: Types): boolean {
  // What holds a token is made for work that is yet to come.
  const goesOn = (type: ts.Type) =>
    types.isToken(type) ||
    types
      .membersOf(type)
      .some((member) => member.getProperties().some(({ name }) => GOES_ON.test(name)));
  const result = types.of(call);
  const parts = types.membersOf(result).flatMap((member) => member.getProperties());
  const hasCallback = [call, ...call.arguments].some(
    (each) => types.of(each).getCallSignatures().length > 0,
  );
  return (
    !hasCallback &&
    !goesOn(result) &&
    !parts.some((part) => goesOn(types.checker.getTypeOfSymbol(part)))
  );
}

/** As in `refresh().catch(report);`, which starts work in the background on purpose. */
function isLeftToRun({ parent }: Node): boolean {
  const call = parent?.type === "MemberExpression" && nameOf(parent) === "catch" && parent.parent;
  return call && /^(ExpressionStatement|UnaryExpression)$/.test(call.parent!.type);
}

/** It is raced, or what it gives goes straight to a call that does get a token. */
function isTakenCareOf(call: Call, context: Context, types: Types): boolean {
  const isRace = (taker: Call | undefined) => taker && nameOf(taker.callee) === "racePromise";
  const hasToken = (taker: Call | undefined) =>
    taker?.arguments.some((each) => types.isToken(types.of(each)));
  const mentions = types.isPromise(types.of(call)) ? readsOf(variableHolding(context, call)) : [];
  return (
    [call, ...mentions].map(callTaking).some((taker) => isRace(taker) || hasToken(taker)) ||
    ancestorsOf(call).map(callTaking).some(isRace)
  );
}

/** The function keeps the child, socket or request that the call gives, and ends it in its cleanup. */
function isStoppedByHand(call: Call, context: Context, types: Types): boolean {
  const variable = variableHolding(context, call);
  const type = types.of(call);
  const isHandle = WAYS_TO_STOP.some((name) => types.propertyOf(type, name));
  return (
    isHandle && readsOf(variable).some((read) => isInCleanup(context, read, variable!.scope.block))
  );
}

/** Its promise is kept for other callers too, whom this caller's token must not fail. */
function isShared(call: Call, context: Context, types: Types): boolean {
  const fn = ancestorsOf(call).find(isFunction)!;
  function isKept(node: Node): boolean {
    const parent = wrapperOf(node).parent!;
    // What `then`, `catch` or `finally` makes of it.
    if (parent.type === "MemberExpression" && isCall(parent.parent)) return isKept(parent.parent);
    if (parent.type !== "AssignmentExpression")
      return nameOf(callTaking(node)?.callee ?? parent) === "set";
    return variableOf(context, parent.left)?.scope.variableScope.block !== fn;
  }
  return (
    types.isPromise(types.of(call)) &&
    [call, ...readsOf(variableHolding(context, call))].some(isKept)
  );
}

/**
 * A callback of the call uses the token by hand, or the call works on something that was made with the
 * token: it is a method of that, or reads the body of that response.
 */
function hasItAlready(call: Call, token: Held, context: Context): boolean {
  const receiver = call.callee.type === "MemberExpression" && valueOf(context, call.callee.object);
  const holders: Node[] = call.arguments.filter(isFunction);
  if (receiver && isCall(receiver)) holders.push(receiver);
  for (const { parent } of nodesNamed(context, call, /^body$/)) {
    const response = parent?.type === "MemberExpression" && valueOf(context, parent.object);
    if (response && response.type === "AwaitExpression") holders.push(response);
  }
  return token.reads.some((read) => holders.some((holder) => contains(holder, read)));
}

/** It is in the branch for when there is no token, as in `signal ? a(signal) : a()`. */
function isWithoutIt(call: Call, token: Held, context: Context): boolean {
  const path = `${token.text.replaceAll("?", "")}.`;
  return guardsOf(context, call, token.owner).some(
    ({ test, holds, isCertain }) =>
      isCertain && !holds && path.startsWith(`${pathOf(context, test)}.`),
  );
}
