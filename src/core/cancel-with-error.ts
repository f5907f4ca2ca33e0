import type { CancellationError } from "../base/errors.js";
import { dispatch } from "../graph/dispatch.js";
import { isCancelled, markCancelled } from "../graph/read.js";
import type { CancellationTokenSource } from "./source.js";
import { nodeToChange } from "./token.js";

/**
 * @internal Passes on a cancellation where there is no link to carry it. `cancel(reason)` would make
 * a second error, which `isCancellationOf` takes for another cancellation.
 */
export function cancelWithError(
  source: CancellationTokenSource,
  reason: unknown,
  error: CancellationError,
): void {
  const node = nodeToChange(source.token);
  if (node.hasSource && !isCancelled(node)) markCancelled(node, reason, () => error);
  if (node.hasSource) dispatch(node, cancelWithError);
}
