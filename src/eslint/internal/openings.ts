// Finds the place in a call where a token could go and does not, and writes the edit that fills it.

import type { TSESLint, TSESTree } from "@typescript-eslint/utils";
import type * as ts from "typescript";
import { type Call, type Context, nameOf, type Node, unwrap } from "./syntax.js";
import { isOptional, type Slot, type Types } from "./types.js";

export interface Opening {
  /** The type of what it takes. */
  wants: ts.Type;
  /** The name of the option. A parameter has none. */
  key?: string;
  /** The edit that puts in `code`, which is an argument or a property. */
  fill(fixer: TSESLint.RuleFixer, code: string): TSESLint.RuleFix;
}

export function openingIn(call: Call, context: Context, types: Types): Opening | undefined {
  const given = call.arguments;
  if (given.some((argument) => carriesToken(argument, types))) return undefined;
  const resolved = types.signatureOf(call);
  const slots = types.slotsOf(resolved);

  const index = slots.findIndex((slot) => slot.takesToken);
  if (index >= 0) return index < given.length ? undefined : newArgument(slots[index]!, index);
  for (const [at, slot] of slots.entries()) {
    const [option] = types.tokenPropertiesOf(slot.type);
    const argument = given[at] && unwrap(given[at]);
    if (!option || (argument && !isOptions(slot.type, argument))) continue;
    return argument ? inOptions(argument, slot.type) : newArgument(slot, at);
  }
  return inAnotherOverload();

  /** A `Request` has a signal too, and a URL may stand where options can. Neither is options. */
  function isOptions(type: ts.Type, argument: Node): boolean {
    if (argument.type === "ObjectExpression") return true;
    if (isEncoding(argument, type)) return true;
    const given = types.of(argument);
    return (
      types
        .membersOf(type)
        .every((member) => needsOnlyToken(member, types) || !types.fits(given, member)) &&
      types.membersOf(type).some((member) => needsOnlyToken(member, types))
    );
  }

  function isEncoding(argument: Node, type: ts.Type): boolean {
    return (
      argument.type === "Literal" &&
      typeof argument.value === "string" &&
      !!types.propertyOf(type, "encoding")
    );
  }

  function inOptions(argument: Node, type: ts.Type): Opening | undefined {
    const options = types.tokenPropertiesOf(type);
    const { name: key, type: wants } = options[0]!;
    const text = context.sourceCode.getText(argument);
    if (isEncoding(argument, type)) {
      return {
        wants,
        key,
        fill: (fixer, code) => fixer.replaceText(argument, `{ encoding: ${text}, ${code} }`),
      };
    }
    if (
      argument.type !== "ObjectExpression" ||
      !isInView(
        argument,
        options.map(({ name }) => name),
      )
    )
      return undefined;
    const last = argument.properties[argument.properties.length - 1];
    const fill: Opening["fill"] = (fixer, code) =>
      last ? fixer.insertTextAfter(last, `, ${code}`) : fixer.replaceText(argument, `{ ${code} }`);
    return { wants, key, fill };
  }

  /** Whether the literal shows that it has none of these options. A mere copy of other options does not. */
  function isInView({ properties }: TSESTree.ObjectExpression, names: string[]): boolean {
    const isCopy = properties.length === 1 && properties[0]!.type === "SpreadElement";
    return (
      !isCopy &&
      properties.every((each) =>
        each.type === "Property"
          ? !names.includes(nameOf(each) ?? names[0]!)
          : lacks(types.of(each.argument), names),
      )
    );
  }

  function lacks(spread: ts.Type, names: string[]): boolean {
    const isOpaque = /^(any|unknown|object)$/.test(types.checker.typeToString(spread));
    return (
      !isOpaque &&
      types
        .membersOf(spread)
        .every(
          (member) =>
            !member.getStringIndexType() && !names.some((name) => member.getProperty(name)),
        )
    );
  }

  /** The token or the options, as one more argument at this place. */
  function newArgument(slot: Slot, at: number, isNeeded = !slot.isOptional): Opening | undefined {
    if (isNeeded) return undefined;
    if (slot.takesToken)
      return { wants: slot.type, fill: (fixer, code) => insert(context, call, fixer, at, code) };
    const options = types.membersOf(slot.type).find((member) => needsOnlyToken(member, types));
    if (!options) return undefined;
    const { name: key, type: wants } = types.tokenPropertiesOf(options)[0]!;
    return { wants, key, fill: (fixer, code) => insert(context, call, fixer, at, `{ ${code} }`) };
  }

  /** One that takes the same arguments and gives the same, with a token or options among them. */
  function inAnotherOverload(): Opening | undefined {
    const overloads = types.checker.getNonNullableType(types.of(call.callee)).getCallSignatures();
    for (const overload of overloads.length > 1 ? overloads : []) {
      const slots = types.slotsOf(overload);
      const at = slots.findIndex((slot, at) => at <= given.length && newArgument(slot, at, false));
      const others = slots.filter((_slot, index) => index !== at);
      const takesTheRest =
        given.length <= others.length &&
        others.every((slot, index) =>
          given[index] ? accepts(slot, given[index]) : slot.isOptional,
        );
      if (
        at >= 0 &&
        takesTheRest &&
        types.checker.isTypeAssignableTo(overload.getReturnType(), types.of(call))
      ) {
        return newArgument(slots[at]!, at, false);
      }
    }
  }

  function accepts(slot: Slot, argument: Node): boolean {
    return types.checker.isTypeAssignableTo(types.of(argument), slot.type);
  }
}

function insert(context: Context, call: Call, fixer: TSESLint.RuleFixer, at: number, code: string) {
  const { sourceCode } = context;
  const given = call.arguments;
  if (given[at]) {
    // Not straight before the argument, which may be in parentheses.
    const previous = given[at - 1] ?? call.typeArguments ?? call.callee;
    const separator = sourceCode.getTokenAfter(
      previous,
      ({ value }) => value === (at > 0 ? "," : "("),
    )!;
    return fixer.insertTextBefore(sourceCode.getTokenAfter(separator)!, `${code}, `);
  }
  const added = [...Array<string>(at - given.length).fill("undefined"), code].join(", ");
  const close = sourceCode.getLastToken(call)!;
  if (close.value !== ")") return fixer.insertTextAfter(call, `(${added})`);
  if (given.length === 0) return fixer.insertTextBefore(close, added);
  const before = sourceCode.getTokenBefore(close)!;
  return fixer.insertTextAfter(before, before.value === "," ? ` ${added}` : `, ${added}`);
}

/** Whether the argument is a token, or holds one, or may. */
function carriesToken(argument: Node, types: Types): boolean {
  if (argument.type === "SpreadElement") return true;
  const type = types.of(argument);
  return types.isToken(type) || types.tokenPropertiesOf(type).length > 0;
}

/** Whether `{ signal }` is enough for this type of options. */
function needsOnlyToken(options: ts.Type, types: Types): boolean {
  const [token] = types.tokenPropertiesOf(options);
  return (
    !!token && options.getProperties().every((each) => each.name === token.name || isOptional(each))
  );
}
