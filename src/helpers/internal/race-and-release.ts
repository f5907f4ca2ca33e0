import { withCallerStack } from "../../base/stacks.js";
import {
  cancellationOf,
  type CancellationToken,
  type CancellationTokenSource,
  nameWaiters,
  noteFailure,
  type Task,
} from "../../core/index.js";
import { ignore, release } from "../../shared/cancelling.js";

/**
 * Races `work` against a source that was made for it, and releases the source. A result is delivered
 * only with a token that was never cancelled. `onEnd` runs before the caller resumes. `onCancelled`
 * gives the outcome otherwise.
 */
export function raceAndRelease<T>(
  source: CancellationTokenSource,
  work: Task<T> | PromiseLike<T>,
  onEnd: (isCancelled: boolean) => void,
  onCancelled: (token: CancellationToken) => T | PromiseLike<T> = throwCancellation,
): Promise<T> {
  const { token } = source;
  return token.racePromise(work).then(
    (value) => (endsCancelled(source, onEnd) ? onCancelled(token) : value),
    (error) => {
      noteFailure(error, token);
      nameWaiters(error);
      release(source);
      if (endsCancelled(source, onEnd)) return onCancelled(token);
      throw error;
    },
  );
}

function endsCancelled(source: CancellationTokenSource, onEnd: (isCancelled: boolean) => void) {
  source.dispose();
  // Read after `dispose()`, which makes the answer final.
  const isCancelled = source.isCancellationRequested;
  onEnd(isCancelled);
  return isCancelled;
}

function throwCancellation(token: CancellationToken): never {
  throw withCallerStack(cancellationOf(token), throwCancellation);
}

/**
 * The same for a call that may be superseded, whose cancellation the caller is free to ignore. With
 * `ifCancelled`, that is no rejection at all.
 */
export function runSupersedable<T>(
  source: CancellationTokenSource,
  task: Task<T>,
  onEnd: (isCancelled: boolean) => void,
  ifCancelled?: () => T | PromiseLike<T>,
): Promise<T> {
  function rejectQuietly(token: CancellationToken): never {
    result.catch(ignore);
    throwCancellation(token);
  }
  const result = raceAndRelease(source, task, onEnd, ifCancelled ?? rejectQuietly);
  return result;
}
