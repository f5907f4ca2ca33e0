import {
  checkBoolean,
  checkCount,
  checkDuration,
  checkFunction,
  checkOptions,
  checkTask,
  wrongArgument,
} from "../base/checks.js";
import { isThenable } from "../base/shapes.js";
import {
  isBareEcho,
  isCancellationOf,
  type Task,
  throwIfCancelled,
  type TokenLike,
} from "../core/index.js";
import { ignore } from "../shared/cancelling.js";
import { pause } from "./internal/pause.js";
import { givenToken } from "./internal/token-in-options.js";

interface RetryOptions {
  /** How many times to try, the first included. */
  attempts: number;
  /**
   * The first wait, in milliseconds. The default is 100. A function gives each wait as it stands,
   * such as a server's `Retry-After`, or `undefined` for the default backoff.
   */
  delay?: number | ((error: unknown, attempt: number) => number | undefined);
  /** What each wait is multiplied by to give the next. The default is 2. */
  backoff?: number;
  /** The longest wait that the backoff gives, in milliseconds. The default is 30,000. */
  maxDelay?: number;
  /** Whether to wait a random time from 0 to the full wait. The default is false. */
  jitter?: boolean;
  /** Return false to throw this error and try no more. It may be async. */
  shouldRetry?(error: unknown): boolean | PromiseLike<boolean>;
  /** Called, and awaited, before each wait, with the attempt that failed, counted from 1. */
  onRetry?(error: unknown, attempt: number): void;
}

const FIRST_WAIT = 100;

/**
 * Runs `task` until it succeeds, with growing waits between, and throws the last error if it never
 * does. An attempt's own timeout is retried. When `token` is cancelled a wait ends at once, a running
 * attempt is waited for, and the last failure is in the cancellation's `suppressed`.
 *
 * @example
 * const get = async (token: CancellationToken) => (await fetch(url, { signal: token.signal })).text();
 * await retry((token) => runWithTimeout(5000, get, token), { attempts: 3, jitter: true }, token);
 */
export async function retry<T>(
  task: Task<T>,
  options: RetryOptions,
  token?: TokenLike,
): Promise<T> {
  checkTask("task", task);
  const settings = readOptions(options);
  const { attempts, shouldRetry, onRetry } = settings;
  const own = givenToken(token, options);
  /** The last failure, from when it is decided to try again until there is a newer one. */
  let retried: readonly unknown[] = [];
  for (let attempt = 1; ; attempt++) {
    throwIfCancelled(own, [], retried);
    let error: unknown;
    try {
      return await task(own);
    } catch (thrown) {
      error = thrown;
    }
    if (!isBareEcho(error, own)) retried = [];
    throwIfCancelled(own, [error], retried);
    try {
      const isWorthIt = attempt < attempts && shouldRetry(error);
      if (!(isThenable(isWorthIt) ? await isWorthIt : isWorthIt)) throw error;
      own.throwIfCancellationRequested();
      retried = [error];
      const told: unknown = onRetry(error, attempt);
      if (isThenable(told)) await told;
      await pause(waitAfter(error, attempt, settings), attempt, own);
    } catch (thrown) {
      const errors = retried.length > 0 ? [thrown] : [error, thrown];
      if (isCancellationOf(thrown, own)) throwIfCancelled(own, errors, retried);
      throw thrown;
    }
  }
}

function waitAfter(error: unknown, attempt: number, settings: Required<RetryOptions>): number {
  const { delay, backoff, maxDelay, jitter } = settings;
  const chosen = typeof delay === "function" ? delay(error, attempt) : undefined;
  if (chosen !== undefined) return checkedWait(chosen, error);
  const first = typeof delay === "function" ? FIRST_WAIT : delay;
  // The growth reaches Infinity in the end, and zero times that is not a number.
  const wait = first > 0 ? first * backoff ** (attempt - 1) : 0;
  return Math.min(wait, maxDelay) * (jitter ? Math.random() : 1);
}

/** A wrong wait, as from a header that does not parse, keeps the attempt's failure as its `cause`. */
function checkedWait(ms: number, failure: unknown): number {
  try {
    checkDuration("The result of options.delay", ms);
    return ms;
  } catch (wrongResult) {
    throw Object.assign(wrongResult as Error, { cause: failure });
  }
}

function readOptions(options: RetryOptions): Required<RetryOptions> {
  checkOptions(options, "{ attempts: 3 }");
  const { attempts, delay = FIRST_WAIT, backoff = 2, maxDelay = 30_000, jitter = false } = options;
  const { shouldRetry = () => true, onRetry = ignore } = options;
  checkCount("options.attempts", attempts);
  if (typeof delay !== "function") checkDuration("options.delay", delay);
  checkDuration("options.maxDelay", maxDelay);
  if (!(Number.isFinite(backoff) && backoff >= 1)) {
    const isNumber = typeof backoff === "number";
    throw wrongArgument("options.backoff", backoff, "a finite number of 1 or more", isNumber);
  }
  checkBoolean("options.jitter", jitter);
  checkFunction("options.shouldRetry", shouldRetry);
  checkFunction("options.onRetry", onRetry);
  return { attempts, delay, backoff, maxDelay, jitter, shouldRetry, onRetry };
}
