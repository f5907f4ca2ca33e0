// All that code above the core may use of it. None of it shows a token's insides.

// What users have too
export { failuresOf } from "./failures-of.js";
export { inspectToken } from "./inspect.js";
export { isCancellation } from "./is-cancellation.js";
export { isCancellationOf } from "./is-cancellation-of.js";
export { CancellationTokenSource } from "./source.js";
export { CancellationToken, type Task, type TokenLike } from "./token.js";
export type { AbortSignalLike, EditorTokenLike } from "./types.js";

// What only our own code has, to sort errors, pass them on and give them a stack
/** @internal */
export { nameOwnWaiters, nameWaiters } from "./async-frames.js";
/** @internal */
export { lastingListenersOn } from "./inspect.js";
/** @internal */
export { cancellationOf } from "./cancellation-of.js";
/** @internal */
export { bodiesIn, type Body, NO_BODIES, rememberBodies } from "./bodies.js";
/** @internal */
export {
  cancelWithError,
  disposeAndNotify,
  managedSource,
  unlinkSource,
} from "./managed-source.js";
/** @internal */
export { cancellationCarrying, failuresIn, isQuietFor, throwIfCancelled } from "./failures.js";
/** @internal */
export { failuresAtShutdown } from "./failures-of.js";
/** @internal */
export { isPlainCancellation } from "./is-cancellation.js";
/** @internal */
export { noteFailure } from "./known-failures.js";
