// What keeps the rules' time linear, and their walks finite, whatever the program. Follow a variable to
// its value only with `walk`, and put in `once` whatever looks at a whole function or at all reads of
// a variable.

import type { TSESTree } from "@typescript-eslint/utils";

/** No walk from one expression needs more steps, and a long chain must not be walked from each link. */
const MOST_STEPS = 200;

/** `start` and all that `next` leads to, nearest first. It ends on a cycle, and uses no stack. */
export function walk<T>(start: T, next: (each: T) => (T | null | undefined)[]): T[] {
  const found = new Set([start]);
  for (const each of found) {
    for (const other of next(each)) if (other && found.size < MOST_STEPS) found.add(other);
  }
  return [...found];
}

/** Remembers the result for each first argument. The others must not change it. */
export function once<Key extends object, Rest extends unknown[], Value>(
  compute: (key: Key, ...rest: Rest) => Value,
): typeof compute {
  const known = new WeakMap<Key, Value>();
  return (key, ...rest) => {
    if (!known.has(key)) known.set(key, compute(key, ...rest));
    return known.get(key)!;
  };
}

type Placed = Pick<TSESTree.Node, "range">;

export const byPosition = (a: Placed, b: Placed): number => a.range[1] - b.range[1];

/** How many of these, which are sorted by position, are over by this place in the file. */
export function countUpTo(sorted: Placed[], place: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle]!.range[1] <= place) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Whether any of these, which are sorted by position, is within `outer`. */
export function isAnyWithin(sorted: Placed[], { range: [start, end] }: Placed): boolean {
  return countUpTo(sorted, end) > countUpTo(sorted, start);
}
