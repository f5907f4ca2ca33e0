import { checkDuration } from "../core/checks.js";
import { startTimer } from "../core/timer.js";
import type { CancellationToken, TokenLike } from "../core/token.js";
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
  await fromCallback<void>(
    (resolve) => (ms === Infinity ? undefined : startTimer(ms, resolve).stop),
    token,
  );
}

const ROUNDS_BETWEEN_TURNS = 256;

/**
 * @internal The wait after a round of a loop. A wait of zero is skipped, but not in every round: a
 * loop that never gave the event loop a turn would keep out the event that is to cancel it.
 */
export function pause(ms: number, round: number, token: CancellationToken): Promise<void> | void {
  if (ms > 0 || round % ROUNDS_BETWEEN_TURNS === 0) return delay(ms, token);
}
