// All that code above the core may use of it. None of it shows a token's insides.

// What users have too
export { failuresOf, isCancellation, isCancellationOf } from "./errors/index.js";
export { inspectToken } from "./inspect.js";
export { CancellationTokenSource } from "./source.js";
export { CancellationToken, type Task, type TokenLike } from "./token.js";
export type { AbortSignalLike, EditorTokenLike } from "./types.js";

// What only our own code has
/** @internal */
export { nameOwnWaiters, nameWaiters } from "./async-frames.js";
/** @internal */
export { bodiesIn, type Body, NO_BODIES, rememberBodies } from "./bodies.js";
/** @internal */
export { cancellationOf } from "./cancellation-of.js";
/** @internal */
export {
  cancellationCarrying,
  expectLaterFailures,
  failuresAfter,
  failuresDespiteStop,
  isBareEcho,
  isPlainCancellation,
  isQuietFor,
  laterFailuresInTask,
  lostAtShutdown,
  noteFailure,
  throwIfCancelled,
} from "./errors/index.js";
/** @internal */
export { lastingListenersOn } from "./inspect.js";
/** @internal */
export {
  cancelWithError,
  disposeAndNotify,
  managedSource,
  setAwaitedTimeout,
  stayLinked,
  unlinkSource,
} from "./managed-source.js";
