export { CancellationError, TimeoutError } from "./core/errors.js";
export { inspectToken } from "./core/inspect.js";
export { isCancellation } from "./core/is-cancellation.js";
export { CancellationTokenSource } from "./core/source.js";
export { CancellationToken, type Task, type TokenLike } from "./core/token.js";
export type { AbortSignalLike, EditorTokenLike } from "./core/types.js";
export type { Unregister } from "./core/unregister.js";
