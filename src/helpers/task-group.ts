import { checkFunction, checkTask } from "../base/checks.js";
import {
  type CancellationToken,
  failuresDespiteStop,
  type Task,
  type TokenLike,
} from "../core/index.js";
import { ignore } from "../shared/cancelling.js";
import { TaskRun } from "../shared/task-run.js";
import { Scope } from "./internal/scope.js";

/**
 * Tasks that end together. See `withTaskGroup`.
 *
 * @example
 * const startHeartbeat = (group: TaskGroup) => group.spawn((token) => delay(1000, token));
 */
export interface TaskGroup {
  /** Cancelled by the caller's token, by `cancel` and by the first failure. */
  readonly token: CancellationToken;
  /** Starts a task. Its promise may be ignored, since the group throws its failure. */
  spawn<T>(task: Task<T>): Promise<T>;
  /** Cancels the tasks. Their cancellations are then not failures, but what those carry is. */
  cancel(reason?: unknown): void;
}

/**
 * Runs `body`, and settles only when it and every task that it spawned have ended. The first failure,
 * of a task or of the body, cancels the rest and is thrown. `failuresOf` gives the later ones too.
 *
 * @example
 * const text = await withTaskGroup(async (group) => {
 *   group.spawn((token) => poll(() => console.log("still working"), { interval: 1000 }, token));
 *   const response = await fetch(url, { signal: group.token.signal });
 *   const text = await response.text();
 *   group.cancel();
 *   return text;
 * }, token);
 */
export async function withTaskGroup<T>(
  body: (group: TaskGroup) => T | PromiseLike<T>,
  token?: TokenLike,
): Promise<T> {
  checkFunction("body", body);
  const scope = new Scope(token);
  let wasCancelled = false;
  const listsRead = new WeakSet<object>();

  function onError(error: unknown, own: CancellationToken): void {
    const failures = wasCancelled ? failuresDespiteStop(error, own, listsRead) : [error];
    for (const failure of failures) scope.fail(failure, own);
  }

  function track<U>(task: Task<U>, results?: U[]): Promise<U> {
    const result = new Promise<U>((resolve, reject) => {
      const onValue = (value: U): void => {
        results?.push(value);
        resolve(value);
      };
      const run = new TaskRun(scope.caller, [scope.token]);
      scope.start(run, task, onValue, (error) => {
        reject(error);
        onError(error, run.token);
      });
    });
    result.catch(ignore);
    return result;
  }

  const group: TaskGroup = {
    token: scope.token,
    spawn(task) {
      if (scope.isOver) {
        const hint = "await the code that spawns, inside withTaskGroup's body";
        return Promise.reject(new TypeError(`spawn() was called on a finished group: ${hint}`));
      }
      return track((own) => {
        checkTask("task", task);
        return task(own);
      });
    },
    cancel(reason) {
      wasCancelled = true;
      scope.cancel(reason);
    },
  };

  const results: T[] = [];
  const result = track(() => body(group), results);
  await scope.join(results);
  scope.throwIfFailed();
  return result;
}
