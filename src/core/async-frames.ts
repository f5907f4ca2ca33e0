// V8 follows a chain of awaits only as far as a helper that hears of its task through a callback.
// Such a helper adds the rest to a timeout's stack: the async functions that wait for the helper.

import { TimeoutError } from "../base/errors.js";
import { editStack, explain, type Frame, timeouts } from "../base/stacks.js";
import { type CancellationToken, nodeOf } from "./token.js";

/** The depth of the token that last added to each error. Only a helper further out may add more. */
const depths = new WeakMap<object, number>();

/** To be called from the handler or async function that throws `error` to the helper's caller. */
export function addWaiters(
  error: unknown,
  token: CancellationToken,
  above: Frame = addWaiters,
): void {
  if (!(error instanceof TimeoutError) || !timeouts.has(error)) return;
  const { depth } = nodeOf(token);
  if (depth >= (depths.get(error) ?? Infinity)) return;
  depths.set(error, depth);
  explain(error, above);
  editStack(() => {
    const known = error.stack!.split("\n").map(withoutDetail);
    const added = new Error()
      .stack!.split("\n")
      .filter((line) => line.includes(" at async ") && !known.includes(withoutDetail(line)));
    error.stack = [error.stack, ...added].join("\n");
  });
}

/** The same for a function that made a call and one that awaits it, whose columns differ. */
function withoutDetail(frame: string): string {
  return frame.replace(/async |:\d+\)?$/g, "");
}
