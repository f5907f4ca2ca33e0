// What the rules ask the type checker. Tokens are told by their shape, as they are at run time.

import type { ParserServicesWithTypeInformation } from "@typescript-eslint/utils";
import type * as ts from "typescript";
import { type Call, callTaking } from "./expressions.js";
import { type Node, sourceCode } from "./syntax.js";
import { once } from "./walks.js";

type Kind = "ours" | "signal" | "editor";

/** A parameter of a function that is called. */
export interface Slot {
  type: ts.Type;
  isOptional: boolean;
  /** Whether it is declared as a token, and not just one in this call. */
  takesToken: boolean;
}

/** `SymbolFlags.Optional`, since the compiler itself is not ours to import. */
const OPTIONAL = 1 << 24;

export function isOptional(property: ts.Symbol): boolean {
  return (property.flags & OPTIONAL) !== 0;
}

class Types {
  get #services(): ParserServicesWithTypeInformation {
    return sourceCode.parserServices as ParserServicesWithTypeInformation;
  }

  get checker(): ts.TypeChecker {
    return this.#services.program.getTypeChecker();
  }

  readonly of: (node: Node) => ts.Type = once((node) => this.#services.getTypeAtLocation(node));

  /** The members of a union, or the type alone, without `null` and `undefined`. */
  membersOf(type: ts.Type): readonly ts.Type[] {
    const { checker } = this;
    const present = checker.getNonNullableType(checker.getBaseConstraintOfType(type) ?? type);
    return present.isUnion() ? present.types : [present];
  }

  /** The kinds of token that a type may be, or none if it may be anything else. */
  kindsOf(type: ts.Type): Kind[] {
    const kinds = this.membersOf(type).map(kindOf);
    return kinds.every((kind) => kind !== undefined) ? kinds : [];
  }

  readonly isToken = (type: ts.Type) => this.kindsOf(type).length > 0;

  isOurs(type: ts.Type): boolean {
    return this.kindsOf(type).join() === "ours";
  }

  isNullable(type: ts.Type): boolean {
    return this.checker.getNonNullableType(type) !== type;
  }

  /** Whether `from`, if it is there at all, can be given where `to` is wanted. */
  fits(from: ts.Type, to: ts.Type): boolean {
    return this.checker.isTypeAssignableTo(this.checker.getNonNullableType(from), to);
  }

  propertyOf(type: ts.Type, name: string): ts.Type | undefined {
    const [property] = this.membersOf(type).flatMap((member) => member.getProperty(name) ?? []);
    return property && this.checker.getTypeOfSymbol(property);
  }

  /** A token counts as having none. */
  readonly propertiesOf = (type: ts.Type) =>
    this.membersOf(type).flatMap((member) => (kindOf(member) ? [] : member.getProperties()));

  readonly partsOf = (type: ts.Type) =>
    this.propertiesOf(type).map((property) => this.checker.getTypeOfSymbol(property));

  /** The public properties that are tokens, whatever their names. */
  readonly tokenPropertiesOf = once((type: ts.Type): { name: string; type: ts.Type }[] =>
    this.propertiesOf(type)
      .filter(isPublic)
      .map((property) => ({ name: property.name, type: this.checker.getTypeOfSymbol(property) }))
      .filter((property) => this.isToken(property.type)),
  );

  /** Whether the property can be read on every member of the union. */
  alwaysHas(type: ts.Type, name: string): boolean {
    return this.membersOf(type).every((member) => member.getProperty(name));
  }

  /** The type with which a variable or a property was declared, however it is narrowed here. */
  declaredAt(name: Node): ts.Type {
    const symbol = this.#services.getSymbolAtLocation(name);
    return symbol ? this.checker.getTypeOfSymbol(symbol) : this.of(name);
  }

  /** Whether the type lists `null` or `undefined`. Under `exactOptionalPropertyTypes`, `?` does not. */
  allows(type: ts.Type, absence: "null" | "undefined"): boolean {
    const absent =
      absence === "null" ? this.checker.getNullType() : this.checker.getUndefinedType();
    return type.isUnion() && type.types.includes(absent);
  }

  readonly hasToken = (type: ts.Type) =>
    this.isToken(type) || this.tokenPropertiesOf(type).length > 0;

  readonly isCallable = (type: ts.Type) => this.#signaturesOf(type).length > 0;

  readonly isAsync = (type: ts.Type) =>
    this.#signaturesOf(type).some((each) => this.propertyOf(each.getReturnType(), "then"));

  #signaturesOf(type: ts.Type): ts.Signature[] {
    return this.membersOf(type).flatMap((member) => member.getCallSignatures());
  }

  /** Whether the place where this function is written says what it is called with. */
  isCallback(fn: Node): boolean {
    return this.#expectedOf(fn).length > 0;
  }

  signatureOf(call: Call): ts.Signature | undefined {
    return this.checker.getResolvedSignature(this.#services.esTreeNodeToTSNodeMap.get(call));
  }

  /** The parameters up to a rest parameter. */
  slotsOf(signature: ts.Signature | undefined): Slot[] {
    return (signature?.parameters ?? []).flatMap((symbol) => {
      const declaration = symbol.valueDeclaration as ts.ParameterDeclaration | undefined;
      if (!declaration || declaration.dotDotDotToken) return [];
      const type = this.checker.getTypeOfSymbol(symbol);
      const takesToken = this.isToken(this.checker.getTypeAtLocation(declaration));
      return { type, isOptional: this.checker.isOptionalParameter(declaration), takesToken };
    });
  }

  /** If whoever takes this function calls it with one of our tokens, that parameter and its place. */
  offerTo(fn: Node): { index: number; type: ts.Type } | undefined {
    for (const member of this.#expectedOf(fn).flatMap((type) => this.membersOf(type))) {
      const slots = this.slotsOf(member.getCallSignatures()[0]);
      const index = slots.findIndex(({ type, takesToken }) => takesToken && this.isOurs(type));
      if (index >= 0) return { index, type: slots[index]!.type };
    }
  }

  #expectedOf(fn: Node): ts.Type[] {
    const call = callTaking(fn);
    if (!call || fn.parent?.type !== "ArrayExpression") {
      const node = this.#services.esTreeNodeToTSNodeMap.get(fn) as ts.Expression;
      return [this.checker.getContextualType(node) ?? []].flat();
    }
    // The type of a tuple of tasks is inferred from the tasks, so it is the declaration that tells.
    const declared =
      this.signatureOf(call)?.declaration?.parameters[call.arguments.indexOf(fn.parent)];
    const lists = declared ? this.membersOf(this.checker.getTypeAtLocation(declared)) : [];
    return lists.flatMap((list) => list.getNumberIndexType() ?? []);
  }
}

export const types = new Types();

function kindOf(type: ts.Type): Kind | undefined {
  const has = (...names: string[]) => names.every((name) => type.getProperty(name));
  if (has("racePromise", "isCancellationRequested")) return "ours";
  if (has("aborted", "addEventListener")) return "signal";
  return has("isCancellationRequested", "onCancellationRequested") ? "editor" : undefined;
}

function isPublic({ name, valueDeclaration }: ts.Symbol): boolean {
  const { modifiers = [] } = (valueDeclaration ?? {}) as { modifiers?: readonly ts.Node[] };
  const isHidden = modifiers.some((each) => /^(private|protected)$/.test(each.getText()));
  return /^[a-z$][\w$]*$/i.test(name) && !isHidden;
}
