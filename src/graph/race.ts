// Races a promise against a token. A `then` cannot be taken back, so each promise gets one `then`
// for all its races, and a race that is cancelled leaves the promise's list.

import { Attached } from "../base/attached.js";
import { isThenable } from "../base/shapes.js";
import { errorOf } from "./cause.js";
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
  /** That of the first cancelled race that had one. Only one is kept, so the value is closed once. */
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

function audienceOf(promise: object): Audience {
  let audience = Attached.get(promise) as Audience | undefined;
  if (audience === undefined) {
    audience = {
      first: undefined,
      others: undefined,
      subscribed: false,
      received: false,
      onLate: undefined,
    };
    Attached.set(promise, audience);
  }
  return audience;
}

export function race(
  node: Node,
  work: unknown,
  resolve: Callback,
  reject: (error: unknown) => void,
  onLate: Callback | undefined,
): void {
  const audience = audienceOf(isThenable(work) ? work : {});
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
  if (isCancelled(node)) return leave.call(entry);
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
  this.reject(errorOf(this.node.cause!));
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
