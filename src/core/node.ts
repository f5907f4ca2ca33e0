// The link graph. Each token has a node, and links run from parents down to children.
//
// Invariants:
// 1. A child holds its parents. A parent holds a child only while something is registered on that
//    child. So a forgotten token is garbage, and one that is listened to is not.
// 2. State is pulled (state.ts): whether a node is cancelled, and by what, follows from its own
//    cause, its parents and the clock. Reading only writes that answer down; it runs no listener.
// 3. Listeners are pushed (dispatch.ts). A node with registrations is registered on each parent
//    that could still cancel it and has its trigger armed (registrations.ts), so every
//    cancellation that somebody waits for has an event that will deliver it.
// 4. A cause, once set, never changes.
// 5. A parent's id is lower than its children's, so the order of ids is an order for delivery.
// 6. No walk over the graph recurses.

import { type Cause, SOMEDAY } from "./cause.js";
import type { List, ListItem } from "./list.js";

export const enum Interest {
  /** Said only to a trigger, which is to let go at once. */
  Finished = -1,
  /** Nothing is registered on the node. */
  Ignored,
  /** Only signals are, here or below. They hear of a deadline but keep no process alive for it. */
  Watched,
  /** A listener or a race is, here or below. */
  Awaited,
}

/** Whether a registration makes its node awaited, or only watched. A number, to be added up. */
export const enum Awaits {
  No,
  Yes,
}

/** A listener on a node, or the link of a child that is listened to. */
export interface Registration extends ListItem<Registration> {
  list: Node | undefined;
  /** A link has none. */
  listener: ((reason: unknown) => unknown) | undefined;
  /** A listener's `this`, or a link's child. */
  subject: unknown;
  awaits: Awaits;
}

export interface Node extends List<Registration> {
  /** Given when it is first linked, as parent or child, so that no read affects the order. */
  id: number;
  /** The longest run of links above it when it was made. */
  level: number;
  cancelledBy: Cause | undefined;
  /** Whether it has ever had parents, a deadline or a foreign token. If not, `cancelledBy` says it all. */
  isDerived: boolean;
  /** Whether it has ever had a child, which a change here might concern. */
  isParent: boolean;
  /** What it would come to without parents: a deadline, `SOMEDAY`, or `NEVER` if it has no source. */
  ownHorizon: Cause;
  /** The same with its parents: what will cancel it if nothing changes. */
  horizon: Cause;
  /** The epoch for which `cancelledBy` and `horizon` were worked out. */
  checkedAt: number;
  parents: Node[] | undefined;
  /** Only for `all`: the index of the first parent that is not known to be cancelled. */
  firstLive: number | undefined;
  /** One for each foreign token at or above it, since those change without telling the graph. */
  pollers: Poller[] | undefined;
  /** How many of its registrations await. */
  awaiting: number;
  /** The interest that its parents and its trigger were last told of. */
  interest: Interest;
  /** One registration for each parent, which is on that parent while this node has any of its own. */
  links: Registration[] | undefined;
  /** Arms or disarms what cancels it from outside: a deadline's timer or a foreign event. */
  trigger: ((interest: Interest) => void) | undefined;
  /** Whether a dispatch has taken on its listeners. */
  claimed: boolean;
}

/** Copies the state of a foreign token into its node, and on request its deadline too. */
export type Poller = (withDeadline?: boolean) => void;

export function createNode(horizon = SOMEDAY): Node {
  // Every field is set from the start, so that all nodes have one shape.
  return {
    id: 0,
    ownHorizon: horizon,
    horizon,
    isDerived: false,
    isParent: false,
    claimed: false,
    level: 0,
    checkedAt: 0,
    count: 0,
    awaiting: 0,
    interest: Interest.Ignored,
    cancelledBy: undefined,
    parents: undefined,
    firstLive: undefined,
    pollers: undefined,
    first: undefined,
    links: undefined,
    trigger: undefined,
  };
}
