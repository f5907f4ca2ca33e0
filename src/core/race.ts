// Races a promise against a token. A `then` cannot be taken back, so each promise gets one `then`
// for all its races, and a race that is cancelled leaves the promise's list.

import { isThenable } from "./checks.js";
import { append, type List, type ListItem, remove } from "./list.js";
import { Awaits, type Node, type Registration } from "./node.js";
import { register, unregister } from "./registrations.js";
import { isCancelled, Precision } from "./state.js";

type Callback = (value: never) => void;

/** The races that wait for one promise. */
interface Audience extends List<Race> {
  subscribed: boolean;
  /** Whether a race or an `onLate` has received the value. */
  received: boolean;
  /** Of the first race that left with one. Keeping just one closes the value just once. */
  onLate: Callback | undefined;
}

interface Race extends ListItem<Race> {
  list: Audience | undefined;
  registration: Registration | undefined;
  readonly node: Node;
  readonly resolve: Callback;
  readonly reject: (error: unknown) => void;
  readonly onLate: Callback | undefined;
}

/** A constructor that returns its argument lets a subclass put a private field on any object. */
class Existing {
  constructor(object: object) {
    return object;
  }
}

/** Does the job of a `WeakMap` from promise to audience, which would cost more than the race. */
class Raced extends Existing {
  #audience = createAudience();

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
  return { count: 0, subscribed: false, received: false, first: undefined, onLate: undefined };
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
    registration: undefined,
    node,
    resolve,
    reject,
    onLate,
  };
  append(audience, entry);
  if (isCancelled(node)) leave.call(entry);
  else entry.registration = register(node, leave, entry, Awaits.Yes);
}

function leave(this: Race): void {
  this.list!.onLate ??= this.onLate;
  remove(this);
  this.reject(this.node.cancelledBy!.error);
}

function finish(audience: Audience, fulfilled: boolean, outcome: unknown): void {
  audience.subscribed = false;
  for (let entry; (entry = audience.first) !== undefined;) {
    // A deadline may have passed with its timer still to come.
    if (isCancelled(entry.node, Precision.Quick)) {
      leave.call(entry);
    } else {
      remove(entry);
      audience.received ||= fulfilled;
      (fulfilled ? entry.resolve : entry.reject)(outcome as never);
    }
    unregister(entry.registration!);
  }
  const { onLate } = audience;
  audience.onLate = undefined;
  if (onLate === undefined || !fulfilled || audience.received) return;
  audience.received = true;
  // If it throws, that is an unhandled rejection.
  onLate(outcome as never);
}
