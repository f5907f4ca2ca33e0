import { checkDuration, isThenable, wrongArgument } from "../core/checks.js";
import type { Task, TokenLike } from "../core/token.js";
import { cancelUnattended, hasCancel, link } from "../shared/cancelling.js";
import { raceAndRelease } from "./let-go.js";

/**
 * Gives `work` at most `ms` milliseconds, then cancels its token and rejects with a `TimeoutError`.
 * Lets go as soon as `token` is cancelled. Either way it calls `cancel()` on a promise that has one.
 *
 * @example
 * const response = await withTimeout(5000, (token) => fetch(url, { signal: token.signal }), token);
 */
export function withTimeout<T>(
  ms: number,
  work: Task<T> | PromiseLike<T>,
  token?: TokenLike,
): Promise<T> {
  try {
    checkDuration("ms", ms);
    if (typeof work !== "function" && !isThenable(work)) {
      throw wrongArgument("work", work, "a function or a promise");
    }
    const source = link(token);
    source.cancelAfter(ms);
    let started: unknown;
    const toRace: typeof work =
      typeof work === "function" ? (own) => (started = work(own)) : (started = work);
    return raceAndRelease(source, toRace, (isCancelled) => {
      if (isCancelled && isThenable(started) && hasCancel(started)) {
        cancelUnattended(started, source.token.reason);
      }
    });
  } catch (error) {
    return Promise.reject(error);
  }
}
