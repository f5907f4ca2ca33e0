import type { CancellationToken } from "../../core/index.js";
import { delay } from "../delay.js";

const ROUNDS_BETWEEN_TURNS = 256;

/**
 * The wait after a round of a loop. A wait of zero is skipped, but not in every round: a
 * loop that never gave the event loop a turn would keep out the event that is to cancel it.
 */
export function pause(ms: number, round: number, token: CancellationToken): Promise<void> | void {
  if (ms > 0 || round % ROUNDS_BETWEEN_TURNS === 0) return delay(ms, token);
}
