// Finds the place in a call where a token could go and does not, and writes the edit that fills it.

import type { TSESLint } from "@typescript-eslint/utils";
import type * as ts from "typescript";
import { type Call, nameOf, unwrap } from "./expressions.js";
import { type Node, sourceCode } from "./syntax.js";
import { isOptional, type Slot, types } from "./types.js";

export interface Opening {
  /** The type of what it takes. */
  wants: ts.Type;
  /** The name of the option. A parameter has none. */
  key?: string;
  /** The edit that puts in `code`, which is an argument or a property. */
  fill(fixer: TSESLint.RuleFixer, code: string): TSESLint.RuleFix;
}

export function openingIn(call: Call): Opening | undefined {
  const given = call.arguments;
  if (given.some(carriesToken)) return undefined;
  const slots = types.slotsOf(types.signatureOf(call));
  let at = slots.findIndex((slot) => slot.takesToken);
  if (at < 0) at = slots.findIndex(({ type }, index) => isForOptions(type, given[index]));
  const [slot, argument] = [slots[at], given[at]];
  if (!slot) return inAnotherOverload(call);
  if (argument) return slot.takesToken ? undefined : inOptions(unwrap(argument), slot.type);
  return slot.isOptional ? newArgument(call, slot, at) : undefined;
}

/** Whether the argument is a token, or holds one, or may. */
export function carriesToken(argument: Node): boolean {
  return argument.type === "SpreadElement" || types.hasToken(types.of(argument));
}

/** A `Request` has a signal too, and a URL may stand where options can. Neither is options. */
function isForOptions(type: ts.Type, given: Node | undefined): boolean {
  if (types.tokenPropertiesOf(type).length === 0) return false;
  const argument = given && unwrap(given);
  if (!argument || argument.type === "ObjectExpression" || isEncoding(argument, type)) return true;
  const members = types.membersOf(type);
  const isOther = (member: ts.Type) =>
    !needsOnlyToken(member) && types.fits(types.of(argument), member);
  return members.some(needsOnlyToken) && !members.some(isOther);
}

function isEncoding(argument: Node, type: ts.Type): boolean {
  const isString = argument.type === "Literal" && typeof argument.value === "string";
  return isString && !!types.propertyOf(type, "encoding");
}

/** Only a literal shows that it has none of the options. A mere copy of other options does not. */
function inOptions(argument: Node, type: ts.Type): Opening | undefined {
  const options = types.tokenPropertiesOf(type);
  const { name: key, type: wants } = options[0]!;
  const properties = argument.type === "ObjectExpression" ? argument.properties : undefined;
  const isCopy = properties?.length === 1 && properties[0]!.type === "SpreadElement";
  const isInView = properties?.every((each) => options.every(({ name }) => lacks(each, name)));
  if (!isEncoding(argument, type) && (isCopy || !isInView)) return undefined;
  const last = properties?.at(-1);
  const kept = properties ? "" : `encoding: ${sourceCode.getText(argument)}, `;
  const fill: Opening["fill"] = (fixer, code) =>
    last
      ? fixer.insertTextAfter(last, `, ${code}`)
      : fixer.replaceText(argument, `{ ${kept}${code} }`);
  return { wants, key, fill };
}

function lacks(property: Node, name: string): boolean {
  if (property.type !== "SpreadElement") return !["", name].includes(nameOf(property));
  const spread = types.of(property.argument);
  const isOpaque = /^(any|unknown|object)$/.test(types.checker.typeToString(spread));
  const mayHave = (member: ts.Type) => member.getStringIndexType() || member.getProperty(name);
  return !isOpaque && !types.membersOf(spread).some(mayHave);
}

/** The token or the options, as one more argument at this place. */
function newArgument(call: Call, { type, takesToken }: Slot, at: number): Opening | undefined {
  if (takesToken) return { wants: type, fill: (fixer, code) => insert(call, fixer, at, code) };
  const options = types.membersOf(type).find(needsOnlyToken);
  if (!options) return undefined;
  const { name: key, type: wants } = types.tokenPropertiesOf(options)[0]!;
  return { wants, key, fill: (fixer, code) => insert(call, fixer, at, `{ ${code} }`) };
}

/** One that takes the same arguments and gives the same, with a token or options among them. */
function inAnotherOverload(call: Call): Opening | undefined {
  const { checker } = types;
  const given = call.arguments;
  const accepts = ({ type, isOptional }: Slot, at: number) =>
    given[at] ? checker.isTypeAssignableTo(types.of(given[at]), type) : isOptional;
  const overloads = checker.getNonNullableType(types.of(call.callee)).getCallSignatures();
  for (const overload of overloads.length > 1 ? overloads : []) {
    const slots = types.slotsOf(overload);
    const at = slots.findIndex((slot, at) => at <= given.length && newArgument(call, slot, at));
    const others = slots.filter((_slot, index) => index !== at);
    if (at < 0 || given.length > others.length || !others.every(accepts)) continue;
    const givesTheSame = checker.isTypeAssignableTo(overload.getReturnType(), types.of(call));
    if (givesTheSame) return newArgument(call, slots[at]!, at);
  }
}

function insert(call: Call, fixer: TSESLint.RuleFixer, at: number, code: string) {
  const given = call.arguments;
  if (given[at]) {
    // Not straight before the argument, which may be in parentheses.
    const previous = given[at - 1] ?? call.typeArguments ?? call.callee;
    const mark = at > 0 ? "," : "(";
    const separator = sourceCode.getTokenAfter(previous, ({ value }) => value === mark)!;
    return fixer.insertTextBefore(sourceCode.getTokenAfter(separator)!, `${code}, `);
  }
  const added = [...Array<string>(at - given.length).fill("undefined"), code].join(", ");
  const close = sourceCode.getLastToken(call)!;
  if (close.value !== ")") return fixer.insertTextAfter(call, `(${added})`);
  if (given.length === 0) return fixer.insertTextBefore(close, added);
  const before = sourceCode.getTokenBefore(close)!;
  return fixer.insertTextAfter(before, before.value === "," ? ` ${added}` : `, ${added}`);
}

/** Whether `{ signal }` is enough for this type of options. */
function needsOnlyToken(options: ts.Type): boolean {
  const name = types.tokenPropertiesOf(options)[0]?.name;
  return !!name && options.getProperties().every((each) => each.name === name || isOptional(each));
}
