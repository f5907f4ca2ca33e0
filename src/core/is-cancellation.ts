import { CancellationError, isPlatformTimeout } from "./errors.js";

/**
 * Tells a cancellation from a failure. It knows cancelkit's errors, the platform's abort and
 * timeout errors, and the cancel errors of axios, VS Code and p-cancelable, from any realm.
 *
 * @example
 * try {
 *   await fetch(url, { signal: token.signal });
 * } catch (error) {
 *   if (!isCancellation(error)) throw error;
 * }
 */
export function isCancellation(error: unknown): boolean {
  if (typeof error !== "object" || error === null) return false;
  if (error instanceof CancellationError || isPlatformTimeout(error)) return true;
  const { name, message, __CANCEL__, isCanceled } = error as Record<string, unknown>;
  return (
    name === "AbortError" || // the platform and Node
    __CANCEL__ === true || // axios
    (name === "Canceled" && message === "Canceled") || // VS Code
    (name === "CancelError" && isCanceled === true) // p-cancelable
  );
}

/** @internal A cancellation that somebody asked for. A timeout is news that must not be lost. */
export function isPlainCancellation(error: unknown): boolean {
  return isCancellation(error) && (error as Error).name !== "TimeoutError";
}
