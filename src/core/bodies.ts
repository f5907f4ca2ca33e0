// A task may return a `Response` or a web stream that is still arriving, and that only the task's signal
// can stop. So that token is not disposed. It leaves its parents, and is kept by the body. The caller's
// token reaches it through a weak link, which goes when the body is collected.

import { type Cause, errorOf } from "../graph/cause.js";
import { leaveParents } from "../graph/control.js";
import { dispatchUnattended } from "../graph/dispatch.js";
import { canBeCancelled } from "../graph/due-time.js";
import { registrationsOn, unregister } from "../graph/listen.js";
import type { Node, Registration } from "../graph/node.js";
import { announceChange, isCancelled, setCause } from "../graph/read.js";
import { canLinkWeakly, linkWeakly } from "../graph/weak-link.js";
import { type CancellationToken, nodeOf } from "./token.js";

/** @internal The tokens of the tasks that have returned one body. */
export class Body {
  isAborted = false;
  #nodes: Node[] = [];
  #link: Link | undefined;
  #isShared = false;

  /** Takes over the token of a task that has returned it, but not its listeners. Says whether it did. */
  adopt(token: CancellationToken): boolean {
    const node = nodeOf(token);
    leaveParents(node);
    if (node.cause || this.#isShared) return false;
    for (const each of registrationsOn(node)) {
      if (each.listener && each.keepsAlive) unregister(each);
    }
    // The first task may use its token later, as the stream is read. The others only passed the body on.
    const isNeeded = this.#nodes.length === 0 || node.count > 0;
    if (isNeeded) this.#nodes.push(node);
    return isNeeded;
  }

  /** From now on `caller` aborts it, in place of the caller of an inner helper. */
  follow(caller: CancellationToken): void {
    const node = nodeOf(caller);
    if (this.#nodes.length === 0 || !canBeCancelled(node)) return;
    this.#unlink();
    // What is delivered in spite of a cancellation stays readable.
    if (isCancelled(node)) return;
    const link: Link = (this.#link = {});
    link.registration = linkWeakly(node, link, listenerFor(this, node));
  }

  /** For a body that goes to several callers, none of whom may abort it for the others. */
  share(): void {
    this.#unlink();
    this.#nodes = [];
    this.#isShared = true;
  }

  abort(cause: Cause): void {
    const nodes = this.#nodes.splice(0).filter((node) => !isCancelled(node));
    this.isAborted = true;
    // Made now, the error has the stack of the `cancel()` call.
    errorOf(cause);
    for (const node of nodes) {
      announceChange(node);
      setCause(node, cause);
    }
    nodes.forEach(dispatchUnattended);
  }

  #unlink(): void {
    if (this.#link?.registration) unregister(this.#link.registration);
    this.#link = undefined;
  }
}

/** It lives as long as its body does, or until another caller's takes its place. */
interface Link {
  registration?: Registration;
}

function listenerFor(body: Body, caller: Node): () => void {
  // Where links cannot be weak, the caller keeps the body rather than lose its cancellation.
  const reference = canLinkWeakly() ? new WeakRef(body) : holdStrongly(body);
  return () => reference.deref()?.abort(caller.cause!);
}

function holdStrongly(body: Body): { deref(): Body } {
  return { deref: () => body };
}

/** By stream, by `Response`, and by an array that a helper has returned them in. */
const known = /* @__PURE__ */ new WeakMap<object, readonly Body[]>();

/** @internal */
export const NO_BODIES: readonly Body[] = [];

/** @internal The unread bodies that a task has returned, alone or in an array. */
export function bodiesIn(result: unknown): readonly Body[] {
  if (typeof result !== "object" || result === null) return NO_BODIES;
  try {
    if (!Array.isArray(result)) return bodiesOf(result);
    const found = new Set(known.get(result));
    for (const item of result) {
      if (typeof item === "object" && item !== null)
        for (const body of bodiesOf(item)) found.add(body);
    }
    return rememberBodies(result, [...found]);
  } catch {
    // A result that throws when it is read is still a result.
    return NO_BODIES;
  }
}

/** @internal Lets an outer helper find bodies that lie deeper in `array` than it would look. */
export function rememberBodies(array: unknown[], bodies: readonly Body[]): readonly Body[] {
  if (bodies.length > 0) known.set(array, bodies);
  return bodies;
}

/** They are told by their tags, so that those of undici and of other realms count. */
function bodiesOf(value: object): readonly Body[] {
  if (Array.isArray(value)) return known.get(value) ?? NO_BODIES;
  const response = tagOf(value) === "Response" ? (value as Response) : undefined;
  const stream = response ? !response.bodyUsed && response.body : value;
  if (!stream || tagOf(stream) !== "ReadableStream") return NO_BODIES;
  const bodies = known.get(value) ?? known.get(stream) ?? [new Body()];
  if (response) keepBy(response, bodies);
  else known.set(stream, bodies);
  return bodies;
}

/** `clone()` gives both responses new streams. In Chromium those do not hold the old one, so they are told. */
function keepBy(response: Response, bodies: readonly Body[]): void {
  known.set(response.body!, bodies);
  if (known.has(response)) return;
  known.set(response, bodies);
  const original = response.clone;
  function clone(this: Response): Response {
    const copy = original.call(this);
    for (const each of [this, copy]) keepBy(each, bodies);
    return copy;
  }
  Reflect.defineProperty(response, "clone", { value: clone, writable: true, configurable: true });
}

function tagOf(value: object): unknown {
  return (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
}
