export { CancellationError, TimeoutError } from "./base/errors.js";
export type { Unregister } from "./base/unregister.js";
export {
  type AbortSignalLike,
  CancellationToken,
  CancellationTokenSource,
  type EditorTokenLike,
  failuresOf,
  inspectToken,
  isCancellation,
  isCancellationOf,
  type Task,
  type TokenLike,
} from "./core/index.js";

export { delay } from "./helpers/delay.js";
export { fromCallback } from "./helpers/from-callback.js";
export { takeUntilCancelled, withCancellation, withIdleTimeout } from "./helpers/iterators.js";
export { latest } from "./helpers/latest.js";
export { KeyedLimiter, Limiter } from "./helpers/limiter.js";
export { mapConcurrent } from "./helpers/map-concurrent.js";
export { poll } from "./helpers/poll.js";
export { type CacheStore, PromiseCache } from "./helpers/promise-cache.js";
export { retry } from "./helpers/retry.js";
export { runAll, runAllSettled, runAny, runRace } from "./helpers/run-together.js";
export { runWithTimeout } from "./helpers/run-with-timeout.js";
export { type TaskGroup, withTaskGroup } from "./helpers/task-group.js";
export { TaskRegistry } from "./helpers/task-registry.js";
export { TaskSupervisor } from "./helpers/task-supervisor.js";
export { type EmitterLike, type EventTargetLike, waitForEvent } from "./helpers/wait-for-event.js";
export { withFallback } from "./helpers/with-fallback.js";
export { withTimeout } from "./helpers/with-timeout.js";

export { CancellablePromise } from "./promise/cancellable-promise.js";
