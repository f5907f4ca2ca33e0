import { checkDuration, checkFunction, wrongArgument } from "../core/checks.js";
import { CancellationToken, type Task, type TokenLike } from "../core/token.js";
import { checkCount, checkOptions, checkTask } from "../shared/arguments.js";
import { ignore } from "../shared/cancelling.js";
import { pause } from "./delay.js";

interface RetryOptions {
  /** How many times to try, the first included. */
  attempts: number;
  /** The first wait, in milliseconds. The default is 100. */
  delay?: number;
  /** What each wait is multiplied by to give the next. The default is 2. */
  backoff?: number;
  /** The longest wait, in milliseconds. The default is 30,000. */
  maxDelay?: number;
  /** Whether to wait a random time from 0 to the full wait. The default is false. */
  jitter?: boolean;
  /** Return false to throw this error and try no more. */
  shouldRetry?(error: unknown): boolean;
  /** Called before each wait, with the attempt that failed, counted from 1. */
  onRetry?(error: unknown, attempt: number): void;
}

/**
 * Runs `task` until it succeeds, with growing waits between, and throws the last error if it never
 * does. An attempt's own timeout is retried. When `token` is cancelled a wait ends at once, and a
 * running attempt is waited for.
 *
 * @example
 * const get = (token: CancellationToken) => fetch(url, { signal: token.signal });
 * await retry((token) => withTimeout(2000, get, token), { attempts: 3, jitter: true }, token);
 */
export async function retry<T>(
  task: Task<T>,
  options: RetryOptions,
  token?: TokenLike,
): Promise<T> {
  checkTask("task", task);
  const { attempts, delay, backoff, maxDelay, jitter, shouldRetry, onRetry } = readOptions(options);
  const own = CancellationToken.from(token);
  for (let attempt = 1, wait = delay; ; attempt++, wait *= backoff) {
    own.throwIfCancellationRequested();
    try {
      return await task(own);
    } catch (error) {
      own.throwIfCancellationRequested();
      if (attempt >= attempts || !shouldRetry(error)) throw error;
      onRetry(error, attempt);
    }
    await pause(Math.min(wait, maxDelay) * (jitter ? Math.random() : 1), attempt, own);
  }
}

function readOptions(options: RetryOptions): Required<RetryOptions> {
  checkOptions(options, "{ attempts: 3 }");
  const { attempts, delay = 100, backoff = 2, maxDelay = 30_000, jitter = false } = options;
  const { shouldRetry = () => true, onRetry = ignore } = options;
  checkCount("options.attempts", attempts);
  checkDuration("options.delay", delay);
  checkDuration("options.maxDelay", maxDelay);
  if (!(Number.isFinite(backoff) && backoff >= 1)) {
    const isNumber = typeof backoff === "number";
    throw wrongArgument("options.backoff", backoff, "a finite number of 1 or more", isNumber);
  }
  if (typeof jitter !== "boolean") throw wrongArgument("options.jitter", jitter, "true or false");
  checkFunction("options.shouldRetry", shouldRetry);
  checkFunction("options.onRetry", onRetry);
  return { attempts, delay, backoff, maxDelay, jitter, shouldRetry, onRetry };
}
