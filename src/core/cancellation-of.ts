import type { CancellationError } from "../base/errors.js";
import { enterThrough, entrance } from "../base/stacks.js";
import { errorOf } from "../graph/cause.js";
import { type CancellationToken, nodeOf } from "./token.js";

/** @internal The error that `token` throws, or `undefined` if it is live. It leaves a timeout's stack as it is. */
export function cancellationOf(token: CancellationToken): CancellationError | undefined {
  if (!token.isCancellationRequested) return undefined;
  // If the error has yet to be made, its stack starts at our caller.
  const outer = enterThrough(entrance ?? cancellationOf);
  const error = errorOf(nodeOf(token).cause!);
  enterThrough(outer);
  return error;
}
