// What the rules ask the type checker. Tokens are told by their shape, as they are at run time.

import type { ParserServicesWithTypeInformation, TSESTree } from "@typescript-eslint/utils";
import type * as ts from "typescript";
import { type Call, callTaking } from "./syntax.js";

type Kind = "ours" | "signal" | "editor";

/** A parameter of a function that is called. */
export interface Slot {
  type: ts.Type;
  isOptional: boolean;
  /** Whether it is declared as a token, and not just one in this call. */
  takesToken: boolean;
}

export class Types {
  readonly checker: ts.TypeChecker;
  readonly #services: ParserServicesWithTypeInformation;

  constructor(services: ParserServicesWithTypeInformation) {
    this.#services = services;
    this.checker = services.program.getTypeChecker();
  }

  of(node: TSESTree.Node): ts.Type {
    return this.#services.getTypeAtLocation(node);
  }

  /** The members of a union, or the type alone, without `null` and `undefined`. */
  membersOf(type: ts.Type): readonly ts.Type[] {
    const present = this.checker.getNonNullableType(
      this.checker.getBaseConstraintOfType(type) ?? type,
    );
    return present.isUnion() ? present.types : [present];
  }

  /** The kinds of token that a type may be, or none if it may be anything else. */
  kindsOf(type: ts.Type): Kind[] {
    const kinds = this.membersOf(type).map(kindOf);
    return kinds.every((kind) => kind !== undefined) ? kinds : [];
  }

  isToken(type: ts.Type): boolean {
    return this.kindsOf(type).length > 0;
  }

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
    const property = this.membersOf(type)
      .map((member) => member.getProperty(name))
      .find(Boolean);
    return property && this.checker.getTypeOfSymbol(property);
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
  offerTo(fn: TSESTree.Node): { index: number; type: ts.Type } | undefined {
    for (const member of this.#expectedOf(fn).flatMap((type) => this.membersOf(type))) {
      const slots = this.slotsOf(member.getCallSignatures()[0]);
      const index = slots.findIndex(({ type, takesToken }) => takesToken && this.isOurs(type));
      if (index >= 0) return { index, type: slots[index]!.type };
    }
  }

  #expectedOf(fn: TSESTree.Node): ts.Type[] {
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

function kindOf(type: ts.Type): Kind | undefined {
  const has = (...names: string[]) => names.every((name) => type.getProperty(name));
  if (has("racePromise", "isCancellationRequested")) return "ours";
  if (has("aborted", "addEventListener")) return "signal";
  return has("isCancellationRequested", "onCancellationRequested") ? "editor" : undefined;
}
