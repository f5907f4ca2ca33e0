// Calls that could take a token and get none, and are probably meant that way.

import type * as ts from "typescript";
import { isCleanupCallback, isInCleanup } from "./cleanup.js";
import { type Call, callTaking, isCall, nameOf, nameOfTaker, wrapperOf } from "./expressions.js";
import { holdsAt } from "./guards.js";
import type { Held } from "./held.js";
import { downFrom, isFunction, type Node, upFrom } from "./syntax.js";
import { types } from "./types.js";
import { readsOf, valueOf, type Variable, variableHolding, variableOf } from "./variables.js";
import { isAnyWithin, once } from "./walks.js";

/** The members by which a result shows that its work goes on. */
const GOES_ON = /^(then|on|addEventListener|subscribe|getReader|__@asyncIterator@\d+)$/;

const WAYS_TO_STOP = ["abort", "cancel", "close", "destroy", "kill", "terminate"];

/** Whether the call needs no token at all. */
export function isExcused(call: Call, tokens: Held[]): boolean {
  return (
    hasNothingToStop(call) ||
    isLeftToOthers(call) ||
    hasItAlready(call, tokens) ||
    // As in `signal ? load(signal) : load()`.
    tokens.some((token) => isKnown("no", token, call))
  );
}

/** Whether the token may be cancelled, or of no more use, by the time of the call. */
export function isSpent(call: Call, token: Held): boolean {
  // A method such as `close()` runs after its object's token is cancelled.
  const isClosing = token.text.startsWith("this.") && isCleanupCallback(token.owner);
  return isClosing || isKnown("ended", token, call) || isInCleanup(call, token.owner);
}

/** Whether that holds of the token, or of an object that it is in. */
function isKnown(what: "no" | "ended", { text, owner }: Held, call: Call): boolean {
  const names = text ? text.split(/\??\./) : [];
  return names.some((_, at) => holdsAt(call, owner, `${what} ${names.slice(0, at + 1).join(".")}`));
}

/**
 * A signal only removes a listener, and cannot interrupt a call that blocks. It is no use in a wait of
 * zero. A stream that only passes on another's data ends when that does, and a signal would turn that
 * graceful end into an error.
 */
function hasNothingToStop(call: Call): boolean {
  const name = nameOf(call.callee);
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

/** Whether the result, or a callback, shows that work goes on when the call has returned. */
export function startsWork(call: Call): boolean {
  const isCallback = (argument: Node) => types.of(argument).getCallSignatures().length > 0;
  return goesOn(types.of(call)) || call.arguments.some(isCallback);
}

const goesOn = once((result: ts.Type) =>
  [result, ...types.partsOf(result)]
    .flatMap(types.propertiesOf)
    .some(({ name }) => GOES_ON.test(name)),
);

/** Of a call that starts no work: it is a factory, or computes a value from options that many share. */
export function onlyMakesValue(call: Call, isOption: boolean): boolean {
  const result = types.of(call);
  // A function that is made of callbacks is there to run them.
  const given = call.arguments.map(types.of);
  if (types.isCallable(result)) return !given.flatMap(types.partsOf).some(types.isCallable);
  const isObject = (type: ts.Type) => type.getSymbol() && !types.checker.isArrayLikeType(type);
  if (isOption && !types.hasToken(result)) return true;
  return !isCarrier(result) && types.membersOf(result).some(isObject);
}

/** A token, or what has one and does no work itself, is made to carry it to work that is yet to come. */
const isCarrier = once((type: ts.Type) => {
  const parts = types.partsOf(type);
  return [type, ...parts].some(types.hasToken) && !parts.some(types.isAsync);
});

/** Its result goes on in the background, or something else than this token decides when it ends. */
function isLeftToOthers(call: Call): boolean {
  const has = (name: string) => types.propertyOf(types.of(call), name) !== undefined;
  const result = has("then") ? endOfChain(call) : wrapperOf(call);
  const { parent } = result;
  if (parent?.type === "UnaryExpression" && parent.operator === "void") return true;
  if (parent?.type === "ExpressionStatement" && isCall(result) && nameOf(result.callee) === "catch")
    return true;
  if (upFrom(call).some(isRaced) || isGivenWithToken(result)) return true;
  const variable = variableHolding(result);
  if (has("then") && (isKept(result) || (variable && isHandedOn(variable)))) return true;
  return WAYS_TO_STOP.some(has) && !!variable && isStoppedByHand(variable);
}

/** What `then`, `catch` and `finally` make of a promise. */
function endOfChain(promise: Node): Node {
  const { parent } = wrapperOf(promise);
  const isChained = parent?.type === "MemberExpression" && isCall(parent.parent);
  return isChained ? endOfChain(parent.parent) : wrapperOf(promise);
}

const isRaced = (node: Node) => /^race(Promise)?$/.test(nameOfTaker(node));
const isGivenWithToken = (node: Node) =>
  callTaking(node)?.arguments.map(types.of).some(types.isToken);

/** A promise is kept for other callers too, whom this caller's token must not fail. */
function isKept(promise: Node): boolean {
  const { parent } = promise;
  if (parent?.type !== "AssignmentExpression") return nameOfTaker(promise) === "set";
  return variableOf(parent.left)?.scope.variableScope.block !== upFrom(promise).find(isFunction);
}

const isHandedOn = once((promise: Variable) => {
  const uses = readsOf(promise).map(endOfChain);
  return uses.some((use) => isRaced(use) || isGivenWithToken(use) || isKept(use));
});

/** The function keeps a child, a socket or a request, and ends it in its cleanup. */
const isStoppedByHand = once((handle: Variable) =>
  readsOf(handle).some((read) => isInCleanup(read, handle.scope.block)),
);

/**
 * It is a method of another object that has a token, or was made with this one. Or it reads the body of a
 * response that was fetched with this one, or a callback of it uses this one by hand.
 */
function hasItAlready(call: Call, tokens: Held[]): boolean {
  const receiver = call.callee.type === "MemberExpression" ? call.callee.object : undefined;
  const isOther = receiver && !/^(Super|ThisExpression)$/.test(receiver.type);
  if (isOther && hasOwnToken(types.of(receiver))) return true;
  const holders: Node[] = call.arguments.filter(isFunction);
  if (isOther && isCall(valueOf(receiver))) holders.push(valueOf(receiver));
  for (const node of downFrom(call)) {
    const response =
      node.type === "MemberExpression" && nameOf(node) === "body" && valueOf(node.object);
    if (response && response.type === "AwaitExpression") holders.push(response);
  }
  return tokens.some(({ reads }) => holders.some((holder) => isAnyWithin(reads, holder)));
}

const hasOwnToken = once((type: ts.Type) => types.partsOf(type).some(types.isToken));
