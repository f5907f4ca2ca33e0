import type { CancellationTokenSource, Task } from "../../core/index.js";
import { ignore, release } from "../../shared/cancelling.js";
import { addWaiters } from "../../shared/waiters.js";

/**
 * Races `work` against a source that was made for it, and releases the source. A result is delivered
 * only with a token that was never cancelled. `onEnd` runs before the caller resumes.
 */
export function raceAndRelease<T>(
  source: CancellationTokenSource,
  work: Task<T> | PromiseLike<T>,
  onEnd: (isCancelled: boolean) => void,
): Promise<T> {
  const { token } = source;
  function end(): void {
    source.dispose();
    // Read after `dispose()`, which makes the answer final.
    const isCancelled = token.isCancellationRequested;
    onEnd(isCancelled);
    if (isCancelled) token.throwIfCancellationRequested();
  }
  return token.racePromise(work).then(
    (value) => {
      end();
      return value;
    },
    (error) => {
      addWaiters(error, token);
      release(source);
      end();
      throw error;
    },
  );
}

/** The same for a call that may be superseded, whose cancellation the caller is free to ignore. */
export function runSupersedable<T>(
  source: CancellationTokenSource,
  task: Task<T>,
  onEnd: (isCancelled: boolean) => void,
): Promise<T> {
  const result = raceAndRelease(source, task, (isCancelled) => {
    if (isCancelled) result.catch(ignore);
    onEnd(isCancelled);
  });
  return result;
}
