// The Promise combinators for tasks. Each waits for every task that it started.

import { checkTask, wrongArgument } from "../base/checks.js";
import { aggregate } from "../base/errors.js";
import { isIterable } from "../base/shapes.js";
import {
  bodiesIn,
  CancellationToken,
  rememberBodies,
  type Task,
  type TokenLike,
  unlinkSource,
} from "../core/index.js";
import { cancelUnattended } from "../shared/cancelling.js";
import { cancelAs, TaskRun } from "../shared/task-run.js";
import { Scope } from "./internal/scope.js";

/** The empty tuple makes TypeScript infer a tuple from an array literal. */
type Tasks = readonly Task<unknown>[] | [];
type ResultOf<T> = T extends (token: never) => infer Result ? Awaited<Result> : never;

/**
 * Runs `tasks` together and gives their results in order. The first failure cancels the others and,
 * once they have ended, is thrown. `failuresOf` gives their failures too.
 *
 * @example
 * const get = (path: string) => async (token: CancellationToken) =>
 *   (await fetch(url + path, { signal: token.signal })).json();
 * const [user, orders] = await runAll([get("/user"), get("/orders")], token);
 */
export async function runAll<T extends Tasks>(
  tasks: T,
  token?: TokenLike,
): Promise<{ -readonly [K in keyof T]: ResultOf<T[K]> }> {
  const [list, scope] = prepare(tasks, token);
  const results = new Array<unknown>(list.length);
  const finished: HeldRun[] = [];
  function fail(error: unknown, own: CancellationToken): void {
    scope.fail(error, own);
    for (const run of finished.splice(0)) cancelAs(run, scope.token);
  }
  list.forEach((task, index) => {
    const run = new HeldRun(CancellationToken.None, [scope.token]);
    const onValue = (value: unknown): void => {
      results[index] = value;
      finished.push(run);
    };
    scope.start(run, task, onValue, (error) => fail(error, run.token));
  });
  await scope.join(results, () => finished.forEach((run) => run.letGo()));
  scope.throwIfFailed();
  return results as never;
}

/**
 * A finished task of `runAll`. Its token follows the caller no longer, since its result may yet be
 * delivered. But it keeps its listeners for a failure, which means that the result will not be.
 */
class HeldRun extends TaskRun {
  #result: unknown;

  override succeed(result: unknown): void {
    this.#result = result;
    unlinkSource(this.source);
  }

  letGo(): void {
    super.succeed(this.#result);
  }
}

/**
 * Runs `tasks` together and gives each one's outcome in order. A failure cancels nothing. If `token`
 * is cancelled on the way it still gives the outcomes, so that finished results are not lost.
 *
 * @example
 * const outcomes = await runAllSettled([() => "fine", () => Promise.reject(new Error())], token);
 */
export async function runAllSettled<T extends Tasks>(
  tasks: T,
  token?: TokenLike,
): Promise<{ -readonly [K in keyof T]: PromiseSettledResult<ResultOf<T[K]>> }> {
  const [list, scope] = prepare(tasks, token);
  const outcomes = new Array<PromiseSettledResult<unknown>>(list.length);
  const results: unknown[] = [];
  list.forEach((task, index) =>
    scope.start(
      runIn(scope),
      task,
      (value) => {
        outcomes[index] = { status: "fulfilled", value };
        results.push(value);
      },
      (reason) => (outcomes[index] = { status: "rejected", reason }),
    ),
  );
  await scope.join(results);
  rememberBodies(outcomes, bodiesIn(results));
  return outcomes as never;
}

/**
 * Settles as the first of `tasks` does, once the others have been cancelled and have ended.
 *
 * @example
 * const after = (ms: number) => (token: CancellationToken) => delay(ms, token).then(() => ms);
 * const fastest = await runRace([after(5), after(5000)], token);
 */
export function runRace<T extends Tasks>(
  tasks: T,
  token?: TokenLike,
): Promise<ResultOf<T[number]>> {
  return compete(tasks, token, true) as never;
}

/**
 * Gives the first success among `tasks`, once the others have been cancelled and have ended. If all
 * fail it throws an `AggregateError` of their errors.
 *
 * @example
 * const from = (mirror: string) => async (token: CancellationToken) =>
 *   (await fetch(mirror, { signal: token.signal })).text();
 * const text = await runAny([from(`${url}/a`), from(`${url}/b`)], token);
 */
export function runAny<T extends Tasks>(tasks: T, token?: TokenLike): Promise<ResultOf<T[number]>> {
  return compete(tasks, token, false) as never;
}

const LOST = "Another task finished first";

async function compete(tasks: Tasks, token: TokenLike, failureWins: boolean): Promise<unknown> {
  const [list, scope] = prepare(tasks, token);
  if (list.length === 0) throw new RangeError("tasks must hold at least one task, but got none");
  const errors = new Array<unknown>(list.length);
  /** The places of the errors that came while another task could still make up for them. */
  const recovering = new Set<number>();
  const results: unknown[] = [];
  let hasFailureWon = false;
  function onValue(value: unknown): void {
    if (hasFailureWon || results.length > 0) return;
    results.push(value);
    cancelUnattended(scope, LOST);
  }
  list.forEach((task, index) => {
    const run = runIn(scope);
    scope.start(run, task, onValue, (error) => {
      errors[index] = error;
      // After the caller's cancellation only a success can win, so that it is not lost.
      const isInTime = results.length === 0 && !scope.caller.isCancellationRequested;
      hasFailureWon ||= failureWins && isInTime;
      if (hasFailureWon) scope.fail(error, run.token, LOST);
      else if (isInTime) recovering.add(index);
    });
  });
  await scope.join(results);
  scope.throwIfFailed();
  if (results.length > 0) return results[0];
  if (recovering.size === list.length) recovering.clear();
  scope.throwIfCallerCancelled(
    errors.filter((_, index) => !recovering.has(index)),
    errors.filter((_, index) => recovering.has(index)),
  );
  throw aggregate(errors, "Every task failed");
}

/** It has no caller: the scope hands its result over, once it knows that the result will be delivered. */
function runIn(scope: Scope): TaskRun {
  return new TaskRun(CancellationToken.None, [scope.token]);
}

/** Checks every task before any is started. */
function prepare(tasks: Tasks, token: TokenLike): [Task<unknown>[], Scope] {
  if (!isIterable(tasks)) throw wrongArgument("tasks", tasks, "an array of functions");
  const list = [...tasks];
  list.forEach((task, index) => checkTask(`tasks[${index}]`, task));
  const scope = new Scope(token);
  scope.caller.throwIfCancellationRequested();
  return [list, scope];
}
