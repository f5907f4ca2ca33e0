// The tokens that a function has, nearest first.
//
// The innermost function comes first. Within one function the order is:
// 1. locals that were made from a token that it already had, such as a linked one, the latest first;
// 2. what it is given: a task's token, parameters, and their properties;
// 3. the fields of `this` that it uses;
// 4. the other locals that it uses.

import type * as ts from "typescript";
import {
  ancestorsOf,
  contains,
  type Context,
  type Fn,
  isFunction,
  type Node,
  nodesNamed,
  ownerOf,
  readsOf,
  type Variable,
  variablesAt,
} from "./syntax.js";
import { type Task, taskOf } from "./tasks.js";
import type { Types } from "./types.js";

export interface Held {
  /** The expression that gives it, such as `options?.signal`. */
  text: string;
  type: ts.Type;
  mayBeAbsent: boolean;
  /** The function that it came into, or that what it was made from did. */
  owner: Fn;
  /** Where it is read, by itself or as part of the object that has it. */
  reads: Node[];
  /** For the token of a task that has not declared the parameter, and so has no `text` yet. */
  undeclared?: Task;
}

export function tokensAt(context: Context, types: Types, node: Node): Held[] {
  const visible = variablesAt(context, node);
  const typeOf = (variable: Variable) => types.of(variable.identifiers[0]!);
  const held: Held[] = [];

  // From the outside in, so that a local can be seen to come from an outer function's token.
  for (const owner of ancestorsOf(node).filter(isFunction).reverse()) {
    if (!contains(owner.body, node)) continue;
    const whole = (text: string, type: ts.Type, reads: Node[]): Held => {
      return { text, type, mayBeAbsent: types.isNullable(type), owner, reads };
    };
    const inVariable = (variable: Variable, isOffered: boolean) =>
      tokensIn(
        context,
        types,
        whole(variable.name, typeOf(variable), readsOf(variable)),
        isOffered,
      );
    const variables = visible.filter(({ scope }) => scope.variableScope.block === owner);

    const task = taskOf(owner, types);
    const own = task && owner.params.length <= task.index;
    const given = own
      ? [{ ...whole("", task.type, []), undeclared: task }]
      : variables
          .filter(ownerOf)
          .reverse()
          .flatMap((variable) => inVariable(variable, !isOwnerOfToken(types, typeOf(variable))));
    const selves = selvesOf(context, owner, node);
    const fields = selves[0]
      ? tokensIn(context, types, whole("this", types.of(selves[0]), selves), false)
      : [];

    const nearer = [...given, ...fields];
    const others: Held[] = [];
    for (const variable of variables.filter((each) => isReadyAt(each, node)).sort(byPosition)) {
      const declaration = variable.defs[0]!.node;
      const isSource = ({ reads }: Held) => reads.some((read) => contains(declaration, read));
      const tokens = inVariable(variable, isOwnerOfToken(types, typeOf(variable)));
      const outer = held.find(isSource);
      if (nearer.some(isSource)) nearer.unshift(...tokens);
      else if (outer) held.unshift(...tokens.map((token) => ({ ...token, owner: outer.owner })));
      else others.unshift(...tokens.filter(({ reads }) => reads.length > 0));
    }
    held.unshift(...nearer, ...others);
  }
  return held;
}

/** The value itself if it is a token. Or else those in it that are used, and all if they are offered. */
function tokensIn(context: Context, types: Types, value: Held, isOffered: boolean): Held[] {
  if (types.isToken(value.type)) return [value];
  const members = new Map<string, { type: ts.Type; reads: Node[] }>();
  if (isOffered) {
    for (const { name, type } of types.tokenPropertiesOf(value.type))
      members.set(name, { type, reads: [] });
  }
  const asWhole: Node[] = [];
  for (const read of value.reads) {
    const access = accessOf(read);
    if (!access) asWhole.push(read);
    else if (!access.computed) {
      const name = context.sourceCode.getText(access.property);
      if (!members.has(name))
        members.set(name, { type: types.declaredAt(access.property), reads: [] });
      members.get(name)!.reads.push(access);
    }
  }
  return [...members]
    .filter(([name]) => name.startsWith("#") || types.alwaysHas(value.type, name))
    .flatMap(([name, { type, reads }]) => {
      const text = `${value.text}${types.isNullable(value.type) ? "?." : "."}${name}`;
      const mayBeAbsent = value.mayBeAbsent || types.isNullable(type);
      const tokens = tokensIn(context, types, { ...value, text, type, mayBeAbsent, reads }, false);
      return tokens.map((token) => ({ ...token, reads: [...token.reads, ...asWhole] }));
    });
}

/** For `a` in `a.b` or `a!.b`, the whole. */
function accessOf(node: Node) {
  const object = node.parent?.type === "TSNonNullExpression" ? node.parent : node;
  const { parent } = object;
  return parent?.type === "MemberExpression" && parent.object === object ? parent : undefined;
}

/** A source or a controller, but not a group. Whoever is given one is asked to cancel, not to stop. */
function isOwnerOfToken(types: Types, type: ts.Type): boolean {
  return (
    ["abort", "cancel"].some((name) => types.propertyOf(type, name)?.getCallSignatures().length) &&
    types.propertyOf(type, "spawn") === undefined
  );
}

function isReadyAt({ defs: [definition] }: Variable, node: Node): boolean {
  return (
    definition?.type === "Variable" &&
    definition.node.init !== null &&
    definition.node.range[1] <= node.range[0]
  );
}

function byPosition(a: Variable, b: Variable): number {
  return a.identifiers[0]!.range[0] - b.identifiers[0]!.range[0];
}

/** Where `owner` uses the node's `this`. An arrow function leaves that to the function around it. */
function selvesOf(context: Context, owner: Fn, node: Node): Node[] {
  const binder = binderOf(node);
  const outermost = ancestorsOf(node)
    .filter((each) => isFunction(each) && (!binder || contains(binder, each)))
    .pop();
  if (owner !== outermost) return [];
  return nodesNamed(context, owner.body, /^this$/).filter(
    (self) => self.type === "ThisExpression" && binderOf(self) === binder,
  );
}

/** The function or class whose `this` the node sees. */
function binderOf(node: Node): Node | undefined {
  return ancestorsOf(node).find(({ type }) =>
    /^(Function(Expression|Declaration)|ClassBody)$/.test(type),
  );
}
