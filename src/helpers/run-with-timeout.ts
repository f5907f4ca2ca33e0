import { checkDuration, checkTask } from "../base/checks.js";
import { nameOwnWaiters, type Task, throwIfCancelled, type TokenLike } from "../core/index.js";
import { ignore, linkedSource, release } from "../shared/cancelling.js";

/**
 * Runs `task` with a token that is cancelled after `ms` milliseconds, or when `token` is, and waits for
 * it to end. If the task ignores its token, that wait has no limit. A late value is still returned, and a
 * late failure becomes the `TimeoutError`. Once the task returns, its token can no longer be cancelled,
 * so read a response's body inside it.
 *
 * @example
 * const text = await runWithTimeout(
 *   5000,
 *   async (token) => (await fetch(url, { signal: token.signal })).text(),
 *   token,
 * );
 */
export async function runWithTimeout<T>(ms: number, task: Task<T>, token?: TokenLike): Promise<T> {
  checkDuration("ms", ms);
  checkTask("task", task);
  const source = linkedSource(token);
  source.cancelAfter(ms);
  source.token.throwIfCancellationRequested();
  // A listener keeps the process alive for the deadline, also if the task waits only on the signal.
  source.token.onCancellationRequested(ignore);
  try {
    return await task(source.token);
  } catch (error) {
    nameOwnWaiters(source.token, token);
    throwIfCancelled(source.token, [error]);
    throw error;
  } finally {
    release(source);
  }
}
