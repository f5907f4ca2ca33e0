// The third check of `forward-token`: a call gets a timeout where it should get the caller's token.

import { isExcused, isSpent, startsWork } from "./excuses.js";
import { type Call, nameOf, pathOf, unwrap, wrapperOf } from "./expressions.js";
import { Rank, tokensAt } from "./held.js";
import { carriesToken } from "./openings.js";
import type { Context, Node } from "./syntax.js";
import { types } from "./types.js";
import { valueOf } from "./variables.js";
import { isAnyWithin, walk } from "./walks.js";

/** It suggests no edit: each short one that keeps the timeout leaves something on the caller's signal. */
export function checkForOnlyTimeout(context: Context<"onlyTimeout">, call: Call): void {
  const parts = call.arguments.map(unwrap).flatMap(partsOf);
  const timeout = parts.find(isTimeout);
  if (!timeout || !isItsToken(call, timeout) || !startsWork(call)) return;
  // The timeout overrides a signal that is spread before it.
  const isOverridden = ({ type, parent, range }: Node) =>
    type === "SpreadElement" && parent === timeout.parent!.parent && range[0] < timeout.range[0];
  const others = parts.filter((part) => part !== timeout && !isOverridden(part));
  const tokens = tokensAt(call).filter(({ rank }) => rank < Rank.Field);
  const isPassed = (part: Node) =>
    carriesToken(part) ||
    tokens.some(({ reads }) => [part, valueOf(part)].some((each) => isAnyWithin(reads, each)));
  const [token] = tokens;
  if (!token || others.some(isPassed) || isExcused(call, tokens) || isSpent(call, token)) return;
  context.report({ node: call, messageId: "onlyTimeout", data: { token: token.text || "token" } });
}

/** The last argument or an option. Elsewhere it is a mere value, as in `once(timeout, "abort")`. */
function isItsToken(call: Call, part: Node): boolean {
  const slots = types.slotsOf(types.signatureOf(call));
  if (part.parent?.type === "Property") return slots.some(({ type }) => types.hasToken(type));
  return (
    wrapperOf(part) === call.arguments.at(-1) && !!slots[call.arguments.length - 1]?.takesToken
  );
}

function partsOf(argument: Node): Node[] {
  if (argument.type !== "ObjectExpression") return [argument];
  return argument.properties.map((each) => (each.type === "Property" ? each.value : each));
}

function isTimeout(token: Node): boolean {
  const made = walk(valueOf(token), (value) =>
    value.type === "MemberExpression" && nameOf(value) === "signal" ? [valueOf(value.object)] : [],
  ).pop()!;
  const maker = made.type === "CallExpression" ? pathOf(made.callee) : "";
  return /\b(AbortSignal|CancellationToken)\.timeout$/.test(maker);
}
