// The tokens that a function has, nearest first.
//
// The innermost function comes first, and within one function the order is that of `Rank`. A local that
// was made from a token, such as a linked one, counts as that token and comes just before it.

import type * as ts from "typescript";
import { nameOf, unwrap } from "./expressions.js";
import {
  childrenOf,
  contains,
  downFrom,
  type Fn,
  isFunction,
  type Node,
  sourceCode,
  upFrom,
} from "./syntax.js";
import { type Task, taskOf } from "./tasks.js";
import { types } from "./types.js";
import {
  ownerOf,
  readsOf,
  type Scope,
  scopesAt,
  type Variable,
  variableNamed,
  variableOf,
} from "./variables.js";
import { byPosition, countUpTo, isAnyWithin, once, walk } from "./walks.js";

export const enum Rank {
  Parameter,
  Property,
  /** A field of `this`, or a local, counts only if the function uses it. */
  Field,
  Local,
}

export interface Held {
  /** The expression that gives it, such as `options?.signal`. */
  text: string;
  type: ts.Type;
  /** The function that it came into, or that what it was made from did. */
  owner: Fn;
  rank: Rank;
  /** Where it is read, by itself or as part of the object that has it, sorted by position. */
  reads: Node[];
  variable?: Variable;
  /** For the token of a task that has not declared the parameter, and so has no `text` yet. */
  undeclared?: Task;
}

/** How many tokens of one scope a call looks at. */
const MOST = 16;

export function tokensAt(node: Node): Held[] {
  const self = functionOfThis(node);
  const isVisible = ({ variable }: Held) =>
    !variable || variableNamed(node, variable.name) === variable;
  return scopesAt(node)
    .flatMap((scope) => {
      const owner = scope.variableScope.block;
      if (!isFunction(owner) || !contains(owner.body, node)) return [];
      const locals = localsOf(scope);
      const ready = countUpTo(locals, node.range[0]);
      const latest = locals.slice(Math.max(ready - MOST, 0), ready).reverse();
      return [
        ...latest.flatMap(({ tokens }) => tokens),
        ...(scope.type === "function" ? givenTo(owner) : []),
        ...(scope.block === self ? fieldsOf(owner) : []),
      ];
    })
    .filter(isVisible)
    .sort((a, b) => b.owner.range[0] - a.owner.range[0] || a.rank - b.rank);
}

const givenTo = once((owner: Fn): Held[] => {
  const task = taskOf(owner);
  const rank = Rank.Parameter;
  if (task && owner.params.length <= task.index)
    return [{ text: "", type: task.type, owner, rank, reads: [], undeclared: task }];
  const parameters = sourceCode.getDeclaredVariables(owner).filter(ownerOf);
  return parameters.flatMap((variable) => {
    const value = wholeOf(variable, owner);
    const isProperty =
      !types.isToken(value.type) ||
      upFrom(variable.identifiers[0]!).some(
        (each) => each.type === "ObjectPattern" && contains(owner, each),
      );
    const isOffered = !isOwnerOfToken(value.type) && !isTestContext(value.type);
    return tokensIn({ ...value, rank: isProperty ? Rank.Property : rank }, isOffered);
  });
});

const fieldsOf = once((owner: Fn): Held[] => {
  const reads = downFrom(owner.body)
    .filter((self) => self.type === "ThisExpression" && functionOfThis(self) === owner)
    .sort(byPosition);
  if (!reads[0]) return [];
  return tokensIn({ text: "this", type: types.of(reads[0]), owner, rank: Rank.Field, reads });
});

/** Each declaration in a scope that gives tokens, in order. */
const localsByScope = new WeakMap<Scope, { range: Node["range"]; tokens: Held[] }[]>();

function localsOf(scope: Scope) {
  if (localsByScope.has(scope)) return localsByScope.get(scope)!;
  // Listed while it grows, since each local asks which tokens there were before it.
  const locals = localsByScope.set(scope, []).get(scope)!;
  for (const variable of scope.variables) {
    const node = variable.defs[0]?.node;
    if (node?.type !== "VariableDeclarator" || !node.init) continue;
    const value = wholeOf(variable, scope.variableScope.block as Fn);
    const own = tokensIn(value, isOwnerOfToken(value.type));
    if (own.length === 0) continue;
    const parts = [node, ...partsOf(node.init)];
    const isSource = ({ reads }: Held) => parts.some((part) => isAnyWithin(reads, part));
    const { owner, rank } = tokensAt(node).find(isSource) ?? value;
    const tokens = own.filter(({ reads }) => rank !== Rank.Local || reads.length > 0);
    locals.push({ range: node.range, tokens: tokens.map((each) => ({ ...each, owner, rank })) });
  }
  return locals;
}

/** The parts of a value, with what was put into any list of tokens among them. */
function partsOf(value: Node): Node[] {
  return walk(value, (node) => {
    const variable = variableOf(node);
    const item = variable && types.declaredAt(node).getNumberIndexType();
    if (!item || !types.isToken(item)) return isFunction(node) ? [] : childrenOf(node);
    return variable.references
      .slice(0, MOST)
      .map(({ writeExpr, identifier: { parent } }) =>
        /^(push|unshift)$/.test(nameOf(parent)) ? parent.parent : writeExpr,
      );
  });
}

function wholeOf(variable: Variable, owner: Fn): Held {
  const type = types.of(variable.identifiers[0]!);
  return { text: variable.name, type, owner, rank: Rank.Local, reads: readsOf(variable), variable };
}

/** The value itself if it is a token. Or else those in it that are used, and all if they are offered. */
function tokensIn(value: Held, isOffered = false): Held[] {
  if (types.isToken(value.type)) return isSignalOfRequest(value.variable) ? [] : [value];
  const offered = isOffered ? types.tokenPropertiesOf(value.type) : [];
  const members = new Map(offered.map(({ name, type }) => [name, { type, reads: [] as Node[] }]));
  const asWhole: Node[] = [];
  for (const read of value.reads) {
    const object = read.parent?.type === "TSNonNullExpression" ? read.parent : read;
    const access = object.parent;
    if (access?.type !== "MemberExpression" || access.object !== object) asWhole.push(read);
    else if (!access.computed) {
      const name = sourceCode.getText(access.property);
      const member = members.get(name) ?? { type: types.declaredAt(access.property), reads: [] };
      members.set(name, member);
      member.reads.push(access);
    }
  }
  return [...members]
    .filter(([name]) => name.startsWith("#") || types.alwaysHas(value.type, name))
    .filter(([name]) => name !== "signal" || !isRequest(value.type))
    .flatMap(([name, { type, reads }]) => {
      const text = `${value.text}${types.isNullable(value.type) ? "?." : "."}${name}`;
      return tokensIn({ ...value, text, type, reads });
    })
    .slice(0, MOST)
    .map((token) => ({ ...token, reads: [...token.reads, ...asWhole].sort(byPosition) }));
}

/** A source or a controller, but not a group. Whoever is given one is asked to cancel, not to stop. */
function isOwnerOfToken(type: ts.Type): boolean {
  return (
    ["abort", "cancel"].some((name) => types.propertyOf(type, name)?.getCallSignatures().length) &&
    types.propertyOf(type, "spawn") === undefined
  );
}

/** That of node:test or Vitest. Every test is given one, and few have any use for its signal. */
function isTestContext(type: ts.Type): boolean {
  return hasSignalOf(/^(Test|Suite)Context$/, type);
}

/** That of Node or Fastify. Its signal aborts as soon as the body of a POST has been read. */
function isRequest(type: ts.Type): boolean {
  return hasSignalOf(/^(IncomingMessage|FastifyRequest)$/, type);
}

/** Whether the variable is given a request's signal, by a dot or by destructuring. */
function isSignalOfRequest(variable: Variable | undefined): boolean {
  const parent = variable?.identifiers[0]?.parent;
  if (parent?.type === "Property")
    return nameOf(parent) === "signal" && isRequest(types.of(parent.parent));
  const value = parent?.type === "VariableDeclarator" && parent.init && unwrap(parent.init);
  if (!value || value.type !== "MemberExpression") return false;
  return nameOf(value) === "signal" && isRequest(types.of(value.object));
}

/** Whether a library declares the type's `signal`, in a class or interface with such a name. */
function hasSignalOf(owners: RegExp, type: ts.Type): boolean {
  const signal = types.propertiesOf(type).find(({ name }) => name === "signal");
  return (signal?.declarations ?? []).some((declaration) => {
    const owner = (declaration.parent as ts.NamedDeclaration).name?.getText() ?? "";
    return owners.test(owner) && declaration.getSourceFile().isDeclarationFile;
  });
}

/** The function whose `this` the node sees. An arrow function leaves that to the one around it. */
function functionOfThis(node: Node): Node | undefined {
  const around = upFrom(node).filter((each) => isFunction(each) || each.type === "ClassBody");
  const binder = around.findIndex(({ type }) => type !== "ArrowFunctionExpression");
  return (binder < 0 ? around : around.slice(0, binder + 1)).filter(isFunction).pop();
}
