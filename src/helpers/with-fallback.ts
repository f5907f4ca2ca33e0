import { checkFunction, checkTask } from "../base/checks.js";
import { CancellationToken, type Task, throwIfCancelled, type TokenLike } from "../core/index.js";

/**
 * Runs `task`, and `fallback` if it fails, also by a timeout of its own. If `token` is cancelled,
 * it waits for whichever of the two is running, and does not start the fallback.
 *
 * @example
 * const slow = (token: CancellationToken) => delay(1000, token).then(() => "fresh");
 * const text = await withFallback((token) => runWithTimeout(5, slow, token), () => "stale", token);
 */
export async function withFallback<T, U>(
  task: Task<T>,
  fallback: (error: unknown, token: CancellationToken) => U | PromiseLike<U>,
  token?: TokenLike,
): Promise<T | U> {
  checkTask("task", task);
  checkFunction("fallback", fallback);
  const own = CancellationToken.from(token);
  own.throwIfCancellationRequested();
  try {
    return await task(own);
  } catch (error) {
    throwIfCancelled(own, [error]);
    try {
      return await fallback(error, own);
    } catch (fallbackError) {
      throwIfCancelled(own, [fallbackError], [error]);
      throw fallbackError;
    }
  }
}
