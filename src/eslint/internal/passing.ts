// Writes the code that gives a token to an opening, so that it compiles under the strictest settings.

import type * as ts from "typescript";
import type { Held } from "./held.js";
import type { Opening } from "./openings.js";
import { type Context, type Node, variablesAt } from "./syntax.js";
import type { Types } from "./types.js";

export interface Value {
  text: string;
  /** What it may be in place of a token. */
  absences: ("null" | "undefined")[];
}

/** The token, its signal, or what `CancellationToken.from` makes of it: whichever is wanted. */
export function valueFor(
  context: Context,
  types: Types,
  at: Node,
  token: Held,
  wants: ts.Type,
): Value | undefined {
  const { text, type, mayBeAbsent } = token;
  const absences: Value["absences"] = mayBeAbsent ? ["undefined"] : [];
  if (types.fits(type, wants)) {
    return { text, absences: types.allows(type, "null") ? [...absences, "null"] : absences };
  }
  const signal = types.isOurs(type) && types.propertyOf(type, "signal");
  if (signal && types.fits(signal, wants)) {
    return { text: `${text}${types.isNullable(type) ? "?." : "."}signal`, absences };
  }
  const wanted = types.kindsOf(wants);
  const isConvertible = [...types.kindsOf(type), ...wanted].includes("ours");
  if (!isConvertible || !importsTokenClass(context, at)) return undefined;
  const suffix = wanted.join() === "signal" ? ".signal" : "";
  return { text: `CancellationToken.from(${text})${suffix}`, absences: [] };
}

/** The argument, or the property of the options, that passes the value. */
export function codeFor(types: Types, { text, absences }: Value, { key, wants }: Opening): string {
  const allows = (absence: "null" | "undefined") =>
    types.allows(wants, absence) || (key === undefined && absence === "undefined");
  const fallback = (["undefined", "null"] as const).find(allows);
  const property = (value: string) =>
    key === undefined || key === value ? value : `${key}: ${value}`;
  if (absences.every(allows)) return property(text);
  return fallback ? property(`${text} ?? ${fallback}`) : `...(${text} && { ${property(text)} })`;
}

/** What to pass to say that a call is meant to go on. */
export function optOutFor(types: Types, { key, wants }: Opening): string {
  if (types.kindsOf(wants).includes("ours")) return "CancellationToken.None";
  if (key === undefined || types.allows(wants, "undefined")) return "undefined";
  if (types.allows(wants, "null")) return "null";
  return types.kindsOf(wants).includes("signal")
    ? "new AbortController().signal"
    : "CancellationToken.None";
}

/** As a value, and not only as a type. */
function importsTokenClass(context: Context, at: Node): boolean {
  const definition = variablesAt(context, at).find(({ name }) => name === "CancellationToken")
    ?.defs[0];
  if (definition?.type !== "ImportBinding") return false;
  const isClass = (node: Node) => !("importKind" in node && node.importKind === "type");
  return (
    isClass(definition.node) &&
    isClass(definition.parent) &&
    definition.parent.type === "ImportDeclaration" &&
    /cancelkit/.test(definition.parent.source.value)
  );
}
