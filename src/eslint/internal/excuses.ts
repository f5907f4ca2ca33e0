// Calls that could take a token and get none, and are probably meant that way.

import {
  ancestorsOf,
  type Call,
  callTaking,
  contains,
  isCall,
  isFunction,
  nameOf,
  type Node,
  readsOf,
  valueOf,
  type Variable,
} from "./syntax.js";
import type { Context } from "./typed-rule.js";
import type { Types } from "./types.js";

export function isExcused(call: Call, token: Variable, context: Context, types: Types): boolean {
  return (
    hasNothingToStop(call, types) ||
    isTakenCareOf(call, context, types) ||
    hasItAlready(call, token, context)
  );
}

/**
 * A signal only removes a listener, and cannot interrupt a call that blocks. It is no use in a wait of
 * zero, or to a transform stream such as a hash, which works only when it is fed.
 */
function hasNothingToStop(call: Call, types: Types): boolean {
  const name = nameOf(call.callee) ?? "";
  const [first, second] = call.arguments;
  const isZero = first?.type === "Literal" && first.value === 0 && !second;
  return (
    /^addEventListener$|Sync$/.test(name) ||
    (isZero && /delay|sleep|wait|timeout/i.test(name)) ||
    types.propertyOf(types.of(call), "_transform") !== undefined
  );
}

/** It is raced, or what it gives goes straight to a call that does get a token. */
function isTakenCareOf(call: Call, context: Context, types: Types): boolean {
  const isRace = (taker: Call | undefined) => taker && nameOf(taker.callee) === "racePromise";
  const hasToken = (taker: Call | undefined) =>
    taker?.arguments.some((each) => types.isToken(types.of(each)));
  const { parent } = call;
  const [variable] =
    parent.type === "VariableDeclarator" ? context.sourceCode.getDeclaredVariables(parent) : [];
  const isPromise = types.propertyOf(types.of(call), "then") !== undefined;
  return (
    [call, ...(isPromise ? readsOf(variable) : [])]
      .map(callTaking)
      .some((taker) => isRace(taker) || hasToken(taker)) ||
    ancestorsOf(call).map(callTaking).some(isRace)
  );
}

/** A callback of the call uses the token by hand, or it is a method of something made with the token. */
function hasItAlready(
  { callee, arguments: given }: Call,
  token: Variable,
  context: Context,
): boolean {
  const receiver = callee.type === "MemberExpression" && valueOf(context, callee.object);
  const holders: Node[] = given.filter(isFunction);
  if (receiver && isCall(receiver)) holders.push(receiver);
  return readsOf(token).some((read) => holders.some((holder) => contains(holder, read)));
}
