import { checkFunction } from "../base/checks.js";
import { isThenable } from "../base/shapes.js";
import { cancellationOf, CancellationToken, type TokenLike } from "../core/index.js";
import { ignore } from "../shared/cancelling.js";

/**
 * Makes a cancellable promise of a callback API. `start` may return a cleanup function, which runs
 * exactly once on any outcome, before the caller resumes. If the cleanup throws, the promise rejects
 * with that, as with `finally`. It rejects as soon as `token` is cancelled.
 *
 * @example
 * await fromCallback<void>((resolve) => {
 *   const handle = setImmediate(resolve);
 *   return () => clearImmediate(handle);
 * }, token);
 */
export function fromCallback<T>(
  start: (
    resolve: (value: T | PromiseLike<T>) => void,
    reject: (error?: unknown) => void,
  ) => (() => void) | void,
  token?: TokenLike,
): Promise<T> {
  return new Promise((resolve, reject) => {
    checkFunction("start", start);
    const own = CancellationToken.from(token);
    own.throwIfCancellationRequested();
    let cleanUp: unknown;
    let hasStarted = false;
    /** The first outcome. It is held back until `start` has returned the cleanup. */
    let settle: (() => void) | undefined;

    function decide(outcome: () => void): void {
      if (settle) return;
      settle = own.isCancellationRequested ? rejectAsCancelled : outcome;
      if (hasStarted) finish();
    }
    function finish(): void {
      unregister();
      try {
        if (typeof cleanUp === "function") cleanUp();
        settle!();
      } catch (error) {
        reject(error);
      }
    }
    const rejectAsCancelled = (): void => reject(cancellationOf(own));
    const fail = (error: unknown): void => decide(() => reject(error));
    const succeed = (value: T): void => decide(() => resolve(value));

    // As with `new Promise`, the first call counts, even if it passes a promise that is pending.
    let isResolved = false;
    function onResolve(value: T | PromiseLike<T>): void {
      if (!isThenable(value)) {
        if (!isResolved) succeed(value);
      } else if (isResolved) {
        Promise.resolve(value).catch(ignore);
      } else {
        own.racePromise(value as PromiseLike<T>).then(succeed, fail);
      }
      isResolved = true;
    }
    function onReject(error: unknown): void {
      if (!isResolved) fail(error);
      isResolved = true;
    }

    const unregister = own.onCancellationRequested(() => decide(rejectAsCancelled));
    try {
      cleanUp = start(onResolve, onReject);
      // An async `start` has no cleanup to give, but its failure must not leave us waiting.
      if (isThenable(cleanUp)) cleanUp.then(undefined, onReject);
    } catch (error) {
      onReject(error);
    }
    hasStarted = true;
    if (settle) finish();
  });
}
