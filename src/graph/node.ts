// The link graph. Each token has a node, and links run from parents down to children.
//
// Invariants:
// 1. A child holds its parents. A parent holds a child only while something is registered on that
//    child (and for a few microtasks more, if that has a deadline). So a forgotten token is garbage,
//    and one that is listened to is not.
// 2. State is pulled (read.ts): whether a node is cancelled, and by what, follows from its own
//    cause, its parents and the clock. Reading only writes that answer down; it runs no listener.
// 3. Listeners are pushed (dispatch.ts). A node with registrations is registered on each parent
//    that could still cancel it and has its trigger armed (listen.ts), so every cancellation that
//    somebody waits for has an event that will deliver it.
// 4. A cause, once set, never changes.
// 5. A parent's id is lower than its children's, so the order of ids is an order for delivery.
// 6. No walk over the graph recurses.
//
// The hot paths compare with `undefined` and `true` outright, which V8 runs faster than a test for truth.

import type { List, ListItem } from "../base/list.js";
import type { Cause } from "./cause.js";
import type { Deadline } from "./deadline.js";

/** It is also the list of what is registered on it. */
export interface Node extends List<Registration> {
  cause: Cause | undefined;
  /** Absent if only its own source can cancel it, and once it is dispatched or disposed. */
  upstream: Upstream | undefined;
  /** False for `None`, for a combination of tokens and once it is disposed. */
  hasSource: boolean;
  /** Whether its source is the package's own, and so is sure to be cancelled or disposed. */
  isManaged: boolean;
  hasChildren: boolean;
  /** Given when it is first linked, as parent or child, so that no read affects the order. */
  id: number;
  /** The longest run of links above it when it was made. */
  depth: number;
  /** How many of its registrations keep the process alive. */
  awaiting: number;
  /** Whether a dispatch has taken on its listeners. */
  isClaimed: boolean;
  /** These two are made when someone asks: see signal.ts and due-time.ts. */
  signal: AbortSignal | undefined;
  dueTime: { checkedAt: number; dueAt: number } | undefined;
}

/** What else can cancel a node. */
export interface Upstream {
  parents: readonly Node[];
  deadline: Deadline | undefined;

  // What the last read found: the node is live until the epoch moves on or this deadline passes.
  checkedAt: number;
  nextDeadline: Deadline | undefined;

  // How it hears of a cancellation
  /** What its parents and its trigger were last told. */
  interest: Interest;
  /** One for each parent, which is on that parent while this node has any registration. */
  links: Registration[] | undefined;
  trigger: Trigger | undefined;

  /** A plain link has none. */
  rule: Rule | undefined;
}

/** A listener on a node, or the link of a child that is listened to. */
export interface Registration extends ListItem<Registration> {
  list: Node | undefined;
  /** A link has none. */
  listener: ((reason: unknown) => unknown) | undefined;
  /** A listener's `this`, or a link's child. */
  subject: unknown;
  keepsAlive: boolean;
  /** See weak-link.ts. */
  isWeak?: true;
}

export const enum Interest {
  /** Nothing is registered on the node. */
  Ignored,
  /** Only signals are, here or below. They hear of a deadline but keep no process alive for it. */
  Watched,
  /** A listener or a race is, here or below. */
  Awaited,
}

/** An event from outside the graph that dispatches a node, such as its deadline's timer. */
export interface Trigger {
  /** Arms or disarms it. */
  follow(interest: Interest): void;
}

/** Copies a foreign token's cancellation to its node, and says whether there was one to copy. */
export type Poll = () => boolean;

/** How to read a node that is not a plain link. */
export interface Rule {
  /** One for each foreign token whose cancellation would change the node. */
  polls: readonly Poll[];
  /** Takes the place of `update` in read.ts. */
  update(node: Node): Detour;
  /** When it will be cancelled, given when its parents will be, if not at the first of those times. */
  dueAt?(times: number[]): number;
  /**
   * Whether that time can move while the node is live, with nothing to tell the graph. Another copy's
   * token may get a new deadline, and a signal that an `all` does not poll may abort.
   */
  movesUnannounced: boolean;
}

/** The nodes that a walk has to visit before it can finish with this one, if any. */
export type Detour = readonly Node[] | undefined;

export const NO_PARENTS: readonly Node[] = [];

// Every field is set from the start, so that all nodes have one shape.
export function createNode(hasSource = true): Node {
  return {
    cause: undefined,
    upstream: undefined,
    hasSource,
    isManaged: false,
    hasChildren: false,
    id: 0,
    depth: 0,
    awaiting: 0,
    isClaimed: false,
    signal: undefined,
    dueTime: undefined,
    first: undefined,
    count: 0,
  };
}

export function createUpstream(parents = NO_PARENTS, rule?: Rule): Upstream {
  return {
    parents,
    deadline: undefined,
    checkedAt: 0,
    nextDeadline: undefined,
    interest: Interest.Ignored,
    links: undefined,
    trigger: undefined,
    rule,
  };
}
