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
export async function delay(ms: number, token?: TokenLike): Promise<void> {
  checkDuration("ms", ms);
  await fromCallback<void>((resolve) => {
    const timer = ms === Infinity ? undefined : new Timer(ms, resolve);
    return () => timer?.stop();
  }, token);
}
