export { useCancellableCallback } from "./use-cancellable-callback.js";
export { useCancellableEffect } from "./use-cancellable-effect.js";
