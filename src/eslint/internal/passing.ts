// Writes the code that gives a token to an opening, so that it compiles under the strictest settings.

import type * as ts from "typescript";
import type { Held } from "./held.js";
import type { Opening } from "./openings.js";
import type { Node } from "./syntax.js";
import { types } from "./types.js";
import { variableNamed } from "./variables.js";

export interface Value {
  text: string;
  /** What it may be in place of a token. */
  absences: ("null" | "undefined")[];
}

/** The token, its signal, or what `CancellationToken.from` makes of it: whichever is wanted. */
export function valueFor(at: Node, { text, type }: Held, wants: ts.Type): Value | undefined {
  const mayBeAbsent = text.includes("?.") || types.isNullable(type);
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
  if (!isConvertible || !importsTokenClass(at)) return undefined;
  const suffix = wanted.join() === "signal" ? ".signal" : "";
  return { text: `CancellationToken.from(${text})${suffix}`, absences: [] };
}

/** The argument, or the property of the options, that passes the value. */
export function codeFor({ text, absences }: Value, { key, wants }: Opening): string {
  const allows = (absence: "null" | "undefined") =>
    types.allows(wants, absence) || (key === undefined && absence === "undefined");
  const fallback = (["undefined", "null"] as const).find(allows);
  const property = (value: string) =>
    key === undefined || key === value ? value : `${key}: ${value}`;
  if (absences.every(allows)) return property(text);
  return fallback ? property(`${text} ?? ${fallback}`) : `...(${text} && { ${property(text)} })`;
}

/** What to pass to say that a call is meant to go on. */
export function optOutFor({ key, wants }: Opening): string {
  if (types.kindsOf(wants).includes("ours")) return "CancellationToken.None";
  if (key === undefined || types.allows(wants, "undefined")) return "undefined";
  if (types.allows(wants, "null")) return "null";
  return types.kindsOf(wants).includes("signal")
    ? "new AbortController().signal"
    : "CancellationToken.None";
}

/** As a value, and not only as a type. */
function importsTokenClass(at: Node): boolean {
  const definition = variableNamed(at, "CancellationToken")?.defs[0];
  if (definition?.type !== "ImportBinding") return false;
  const isClass = (node: Node) => !("importKind" in node && node.importKind === "type");
  const { node, parent } = definition;
  const isOurs = parent.type === "ImportDeclaration" && /cancelkit/.test(parent.source.value);
  return isOurs && isClass(node) && isClass(parent);
}
