// A foreign token changes without telling the graph, unless someone listens. So a read of a node
// below one has to ask it. Each such node remembers whom to ask, which spares the read a walk.

import type { Detour, Node, Poll, Rule } from "./node.js";
import { update } from "./read.js";

export class Polling implements Rule {
  polls: readonly Poll[] = [];
  /** True if it is of any parent. */
  movesUnannounced = false;

  update(node: Node): Detour {
    const detour = update(node);
    // Most nodes have the same foreign tokens above them as one parent, and then share its array.
    const lists = node.upstream!.parents.map(pollsOf).filter((polls) => polls.length > 0);
    if (lists.length > 0) this.polls = lists.length > 1 ? [...new Set(lists.flat())] : lists[0]!;
    return detour;
  }
}

export function pollsOf(node: Node): readonly Poll[] {
  return node.upstream?.rule?.polls ?? [];
}
