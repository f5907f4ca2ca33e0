// Races a promise against a token. A `then` cannot be taken back, so each promise gets one `then`
// for all its races, and a race that is cancelled leaves the promise's list.

import { isThenable } from "../base/shapes.js";
import { rejectWaiter } from "../base/stacks.js";
import { errorOf } from "./cause.js";
import { leaveCheckToReview } from "./deadline.js";
import { register, unregister } from "./listen.js";
import type { Node, Registration } from "./node.js";
import { isCancelled } from "./read.js";

type Callback = (value: never) => void;

/** The races that wait for one promise. There is seldom more than one, which then needs no set. */
interface Audience {
  first: Race | undefined;
  others: Set<Race> | undefined;
  subscribed: boolean;
  /** Whether a race or an `onLate` has received the value. */
  received: boolean;
  /** Of the first race that left with one. Keeping just one closes the value just once. */
  onLate: Callback | undefined;
}

/** It is its own registration on the node. */
interface Race extends Registration {
  readonly node: Node;
  readonly audience: Audience;
  readonly resolve: Callback;
  readonly reject: (error: unknown) => void;
  readonly onLate: Callback | undefined;
}

/** A constructor that returns its argument lets a subclass put a private field on any object. */
class Existing extends null {
  constructor(object: object) {
    return object;
  }
}

/** Does the job of a `WeakMap` from promise to audience, which would cost more than the race. */
class Raced extends Existing {
  #audience = createAudience();

  // Spelt out, because the default one is slow to spread its arguments.
  constructor(promise: object) {
    super(promise);
  }

  static audienceOf(promise: object): Audience {
    try {
      return (#audience in promise ? promise : new Raced(promise)).#audience;
    } catch {
      if (!frozenAudiences.has(promise)) frozenAudiences.set(promise, createAudience());
      return frozenAudiences.get(promise)!;
    }
  }
}

/** For engines that refuse a private field on a frozen object. */
const frozenAudiences = new WeakMap<object, Audience>();

function createAudience(): Audience {
  return {
    first: undefined,
    others: undefined,
    subscribed: false,
    received: false,
    onLate: undefined,
  };
}

export function race(
  node: Node,
  work: unknown,
  resolve: Callback,
  reject: (error: unknown) => void,
  onLate: Callback | undefined,
): void {
  const audience = Raced.audienceOf(isThenable(work) ? work : {});
  if (!audience.subscribed) {
    Promise.resolve(work).then(
      (value) => finish(audience, true, value),
      (error) => finish(audience, false, error),
    );
    audience.subscribed = true;
  }
  const entry: Race = {
    list: undefined,
    previous: undefined,
    following: undefined,
    listener: leave,
    subject: undefined,
    keepsAlive: true,
    node,
    audience,
    resolve,
    reject,
    onLate,
  };
  if (!leaveCheckToReview(node) && isCancelled(node)) return leave.call(entry);
  if (audience.first === undefined && audience.others === undefined) audience.first = entry;
  else (audience.others ??= new Set()).add(entry);
  entry.subject = entry;
  register(node, entry);
}

function leave(this: Race): void {
  const { audience } = this;
  audience.onLate ??= this.onLate;
  if (audience.first === this) audience.first = undefined;
  audience.others?.delete(this);
  rejectWaiter(this.resolve as (promise: unknown) => void, this.reject, errorOf(this.node.cause!));
}

function deliver(entry: Race, fulfilled: boolean, outcome: unknown): void {
  // A deadline may have passed with its timer still to come.
  if (isCancelled(entry.node)) {
    leave.call(entry);
  } else {
    entry.audience.received ||= fulfilled;
    (fulfilled ? entry.resolve : entry.reject)(outcome as never);
  }
  unregister(entry);
}

function finish(audience: Audience, fulfilled: boolean, outcome: unknown): void {
  const { first, others } = audience;
  audience.subscribed = false;
  audience.first = audience.others = undefined;
  if (first !== undefined) deliver(first, fulfilled, outcome);
  if (others !== undefined) for (const entry of others) deliver(entry, fulfilled, outcome);
  const { onLate } = audience;
  audience.onLate = undefined;
  if (onLate === undefined || !fulfilled || audience.received) return;
  audience.received = true;
  // If it throws, that is an unhandled rejection.
  onLate(outcome as never);
}
