import { checkDuration } from "../base/checks.js";
import { Timer } from "../base/timer.js";
import type { TokenLike } from "../core/index.js";
import { fromCallback } from "./from-callback.js";

/**
 * Resolves after `ms` milliseconds, or rejects as soon as `token` is cancelled. Zero or less still
 * gives the event loop one turn.
 *
 * @example
 * await delay(5, token);
 */
export function delay(ms: number, token?: TokenLike): Promise<void> {
  // Not `async`, because zone.js cannot see into a native async function to finish it in a test.
  try {
    checkDuration("ms", ms);
  } catch (error) {
    return Promise.reject(error);
  }
  return fromCallback((resolve) => {
    const timer = ms === Infinity ? undefined : new Timer(ms, resolve);
    return () => timer?.stop();
  }, token);
}
