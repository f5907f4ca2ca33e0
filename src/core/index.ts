// All that code above the core may use of it. If a helper cannot be written with this, nor can a user's.

export { inspectToken } from "./inspect.js";
export { isCancellation } from "./is-cancellation.js";
export { isCancellationOf } from "./is-cancellation-of.js";
export { CancellationTokenSource } from "./source.js";
export { CancellationToken, type Task, type TokenLike } from "./token.js";
export type { AbortSignalLike, EditorTokenLike } from "./types.js";

/** @internal */
export { isAnswerTo, isCutOff } from "./answers.js";
/** @internal */
export { cancelWithError } from "./cancel-with-error.js";
/** @internal */
export { depthOf } from "./inspect.js";
/** @internal */
export { isPlainCancellation } from "./is-cancellation.js";
/** @internal */
export { holdsErrorOf } from "./is-cancellation-of.js";
