// V8 follows a chain of awaits only as far as a helper that hears of its task through a callback.
// Such a helper gives a timeout the stack of the async functions that wait for the helper. Stacks are
// never joined: many waiters share one error, and nothing tells which of them awaited which.
//
// Both functions are to be called from the handler or async function that throws to the helper's caller.

import { editStack, withCallerStack, type Frame, timeouts } from "../base/stacks.js";
import { cancellationOf } from "./cancellation-of.js";
import { type CancellationToken, nodeOf, type TokenLike, toNode } from "./token.js";

/** The timeouts that a helper has given its waiters. The first to receive one decides. */
const named = new WeakSet<object>();

export function nameWaiters(thrown: unknown, above: Frame = nameWaiters): void {
  const error = thrown as Error;
  if (!timeouts.has(error) || named.has(error)) return;
  named.add(error);
  withCallerStack(error, above);
  editStack(() => {
    const here = { stack: "" };
    Error.captureStackTrace(here, above);
    const waiters = here.stack.split("\n").filter((line) => line.includes(" at async "));
    const known = error.stack!.split("\n").map(withoutDetail);
    // A stack that reaches them all is the better one, since it starts inside the task.
    if (waiters.every((line) => known.includes(withoutDetail(line)))) return;
    Error.captureStackTrace(error, above);
  });
}

/** For a helper that set a timeout on `token`, below `caller`. If that one has passed, it decides. */
export function nameOwnWaiters(token: CancellationToken, caller: TokenLike, above: Frame): void {
  const error = cancellationOf(token);
  if (!error || !timeouts.has(error)) return;
  if (nodeOf(token).cause !== toNode(caller).cause) named.delete(error);
  nameWaiters(error, above);
}

/** The same for a function that made a call and one that awaits it, whose columns differ. */
function withoutDetail(frame: string): string {
  return frame.replace(/async |:\d+\)?$/g, "");
}
