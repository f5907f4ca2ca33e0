// Finds the place in a call where a token could go and does not, and writes the edit that fills it.

import type { TSESLint, TSESTree } from "@typescript-eslint/utils";
import type * as ts from "typescript";
import { type Call, nameOf, type Node } from "./syntax.js";
import type { Context } from "./typed-rule.js";
import type { Types } from "./types.js";

export interface Opening {
  /** The type of what it takes. */
  wants: ts.Type;
  /** The edit that gives it the value, which is the text of an expression. */
  fill(fixer: TSESLint.RuleFixer, value: string): TSESLint.RuleFix;
}

/** `SymbolFlags.Optional`, since the compiler itself is not ours to import. */
const OPTIONAL = 1 << 24;

export function openingIn(call: Call, context: Context, types: Types): Opening | undefined {
  const given = call.arguments;
  if (given.some((argument) => carriesToken(argument, types))) return undefined;
  const slots = types.slotsOf(types.signatureOf(call));
  const { sourceCode } = context;

  function append(fixer: TSESLint.RuleFixer, index: number, text: string): TSESLint.RuleFix {
    const added = [...Array<string>(index - given.length).fill("undefined"), text].join(", ");
    const last = given[given.length - 1];
    const close = sourceCode.getLastToken(call)!;
    if (!last)
      return close.value === ")"
        ? fixer.insertTextBefore(close, added)
        : fixer.insertTextAfter(call, `(${added})`);
    // Not straight after the argument, which may be in parentheses.
    const before = sourceCode.getTokenBefore(close)!;
    return fixer.insertTextAfter(before, before.value === "," ? ` ${added}` : `, ${added}`);
  }

  const index = slots.findIndex((slot) => slot.takesToken);
  if (index >= 0) {
    if (index < given.length || !slots[index]!.isOptional) return undefined;
    return { wants: slots[index]!.type, fill: (fixer, value) => append(fixer, index, value) };
  }

  for (const [at, slot] of slots.entries()) {
    const wants = types.propertyOf(slot.type, "signal");
    if (!wants || !types.isToken(wants)) continue;
    const argument = given[at];
    if (argument?.type === "ObjectExpression") return openingInOptions(argument, wants);
    if (
      argument?.type === "Literal" &&
      typeof argument.value === "string" &&
      types.propertyOf(slot.type, "encoding")
    ) {
      const encoding = sourceCode.getText(argument);
      return {
        wants,
        fill: (fixer, value) =>
          fixer.replaceText(argument, `{ encoding: ${encoding}, ${toProperty(value)} }`),
      };
    }
    // A `Request` has a signal too, but is not what was meant for options.
    const isOptions = needsOnlySignal(slot.type, types);
    if (argument && !isOptions) continue;
    if (argument || !slot.isOptional || !isOptions) return undefined;
    return { wants, fill: (fixer, value) => append(fixer, at, `{ ${toProperty(value)} }`) };
  }
}

function openingInOptions(options: TSESTree.ObjectExpression, wants: ts.Type): Opening | undefined {
  const names = options.properties.map(nameOf);
  if (names.includes("signal") || names.includes(undefined)) return undefined;
  const last = options.properties[names.length - 1];
  return {
    wants,
    fill: (fixer, value) =>
      last
        ? fixer.insertTextAfter(last, `, ${toProperty(value)}`)
        : fixer.replaceText(options, `{ ${toProperty(value)} }`),
  };
}

/** Whether the argument is a token, or holds one, or cannot be seen into. */
function carriesToken(argument: Node, types: Types): boolean {
  if (argument.type === "SpreadElement") return true;
  if (argument.type === "ObjectExpression") {
    return argument.properties.some(
      (each) => each.type === "Property" && types.isToken(types.of(each.value)),
    );
  }
  const type = types.of(argument);
  const signal = types.propertyOf(type, "signal");
  return types.isToken(type) || (signal !== undefined && types.isToken(signal));
}

function needsOnlySignal(options: ts.Type, types: Types): boolean {
  const isEnough = (member: ts.Type) =>
    member.getProperties().every(({ name, flags }) => name === "signal" || flags & OPTIONAL);
  return types
    .membersOf(options)
    .some((member) => member.getProperty("signal") && isEnough(member));
}

function toProperty(value: string): string {
  return value === "signal" ? value : `signal: ${value}`;
}
