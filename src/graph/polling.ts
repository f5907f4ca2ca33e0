// A foreign token changes without telling the graph, unless someone listens. So a read of a node
// below one has to ask it. Each such node remembers whom to ask, which spares the read a walk.

import type { Detour, Node, Rule } from "./node.js";
import { refresh, update } from "./read.js";

/** Copies a foreign token's cancellation to its node, and says whether there was one to copy. */
export type Poll = () => boolean;

export class Polling implements Rule {
  /** One for each foreign token whose cancellation would change the node. */
  polls: readonly Poll[] = [];

  refresh(node: Node): void {
    do refresh(node);
    while (hasNews(node));
  }

  update(node: Node): Detour {
    const detour = update(node);
    // Most nodes have the same foreign tokens above them as one parent, and then share its array.
    const lists = node.upstream!.parents.map(pollsOf).filter((polls) => polls.length > 0);
    if (lists.length > 0) this.polls = lists.length > 1 ? [...new Set(lists.flat())] : lists[0]!;
    return detour;
  }

  forChild(): Rule {
    return new Polling();
  }
}

/** Every rule is a `Polling`, and a cancelled node has none. */
export function pollsOf(node: Node): readonly Poll[] {
  return (node.upstream?.rule as Polling | undefined)?.polls ?? [];
}

export function hasNews(node: Node): boolean {
  return pollsOf(node).some((poll) => poll());
}
