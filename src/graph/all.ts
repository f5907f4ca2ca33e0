// A node that is cancelled when all of its parents are. One live parent, the witness, shows that it
// is not, so a read asks that one alone. The witness only moves forward, which keeps a wide `all`
// linear while its inputs are cancelled one by one.

import { latestOf } from "./cause.js";
import { linkToParents } from "./link.js";
import { createNode, type Detour, type Node, type Poll, type Rule } from "./node.js";
import { pollsOf } from "./polling.js";
import { pollForeign, isOutdated, refresh, rememberAsLive, setCause } from "./read.js";

export function createAll(inputs: readonly Node[]): Node {
  const node = linkToParents(createNode(false), inputs, new All());
  // Only a live parent gets a link, so the inputs that reads skip are read before it is listened to.
  node.upstream!.trigger = { follow: () => node.upstream?.parents.forEach(refresh) };
  return node;
}

class All implements Rule {
  polls: readonly Poll[] = [];
  movesUnannounced = true;
  #witness = 0;

  update(node: Node): Detour {
    const { parents } = node.upstream!;
    for (let input; (input = parents[this.#witness]); this.#witness++) {
      // Polling here, and not after the walk, lets one walk pass any number of aborted signals.
      pollForeign(input);
      if (isOutdated(input)) return [input];
      if (input.cause) continue;
      this.polls = pollsOf(input);
      return void rememberAsLive(node, input.upstream?.nextDeadline);
    }
    const causes = parents.map((input) => input.cause!);
    const { time, order } = causes.reduce(latestOf);
    setCause(node, { time, order, reason: causes.map(({ reason }) => reason) });
  }

  dueAt(times: number[]): number {
    return times.reduce((a, b) => Math.max(a, b));
  }
}
