// What reaches a supervisor's onError when work is stopped.

import { setTimeout as sleep } from "node:timers/promises";
import * as kit from "cancelkit";
import { catchUncaught, rejectionOf, runOut, throwing, useVirtualTime } from "../support/async";
import { both, wrap } from "../support/errors";

const { CancellationToken, delay, retry, runWithTimeout, TaskSupervisor, TimeoutError } = kit;
const [busy, rollbackFailed] = [new Error("503"), new Error("The rollback failed")];
const untilCancelled = (token) => delay(Infinity, token);
const failsToRollBack = (token) => untilCancelled(token).finally(throwing(rollbackFailed));
const saves = (token) => runWithTimeout(9000, failsToRollBack, token);
const retrying = (task) => (token) => retry(task, { attempts: 3, delay: 100 }, token);
const wrapping = (task) => (token) => task(token).catch((cause) => throwing(wrap(cause))());

let supervisor, errors;
beforeEach(() => {
  useVirtualTime();
  errors = [];
  supervisor = new TaskSupervisor({ onError: (error) => errors.push(error) });
});

async function close(options = { grace: 20 }) {
  await jest.advanceTimersByTimeAsync(50);
  expect((await runOut(supervisor.close(options))).status).toBe("fulfilled");
  return errors;
}

describe("before close", () => {
  async function stop(task) {
    const { token, cancel } = CancellationToken.create();
    const ended = rejectionOf(supervisor.spawn(task, token));
    await jest.advanceTimersByTimeAsync(50);
    cancel("Stop");
    return await ended;
  }

  test("a Stop during a retry is quiet, and the caller still has the last error", async () => {
    expect([(await stop(retrying(throwing(busy)))).suppressed, errors]).toEqual([[busy], []]);
  });

  test("a retried timeout's failed rollback is reported", async () => {
    await stop(retrying((token) => runWithTimeout(5, failsToRollBack, token)));
    expect(errors).toEqual([rollbackFailed]);
  });

  test("a rollback that fails behind a wrapped error is reported", async () => {
    await stop(wrapping(saves));
    expect(errors).toEqual([rollbackFailed]);
  });
});

describe("at shutdown", () => {
  test.each([
    ["a rollback that fails", () => [saves], [rollbackFailed]],
    ["one behind a wrapped error", () => [wrapping(wrapping(saves))], [rollbackFailed]],
    ["retry's last error", () => [retrying(throwing(busy))], [busy]],
    ["that of a loop", () => [retrying(throwing(busy)), supervisor.closingToken], [busy]],
    [
      "that of a retry on closingToken",
      () => [() => retrying(throwing(busy))(supervisor.closingToken)],
      [busy],
    ],
    [
      "a rollback that fails on closingToken",
      () => [() => saves(supervisor.closingToken)],
      [rollbackFailed],
    ],
  ])("%s is reported, once", async (_name, makeArguments, expected) => {
    supervisor.spawn(...makeArguments());
    expect(await close()).toEqual(expected);
  });

  test.each([
    ["a wrapped cancellation that carries nothing", () => [wrapping(untilCancelled)]],
    ["a wait on closingToken", () => [() => untilCancelled(supervisor.closingToken)]],
    [
      "one that ends after the grace",
      () => [() => untilCancelled(supervisor.closingToken).finally(() => delay(99))],
    ],
    [
      "Node's abort on its signal",
      () => [() => sleep(9000, 0, { signal: supervisor.closingToken.signal })],
    ],
    [
      "a loop that awaits its rounds",
      () => [() => supervisor.spawn(untilCancelled), supervisor.closingToken],
    ],
    [
      "both tokens' errors in a SuppressedError",
      () => [
        async (token) => {
          const waits = [supervisor.closingToken, token].map(untilCancelled).map(rejectionOf);
          throw both(...(await Promise.all(waits)));
        },
      ],
    ],
  ])("%s is quiet", async (_name, makeArguments) => {
    supervisor.spawn(...makeArguments());
    expect(await close({ grace: 9000 })).toEqual([]);
  });

  test("the task's own error is a failure, also if closingToken's is its cause", async () => {
    const result = supervisor.spawn(() => wrapping(untilCancelled)(supervisor.closingToken));
    expect(await close()).toEqual([await rejectionOf(result)]);
  });

  test("a failure beside closingToken's error is one", async () => {
    const result = supervisor.spawn(() =>
      untilCancelled(supervisor.closingToken).catch((error) => Promise.reject(both(busy, error))),
    );
    expect(await close()).toEqual([await rejectionOf(result)]);
  });

  test("a foreign abort during the grace is one", async () => {
    const { reason } = AbortSignal.abort();
    supervisor.spawn(() => delay(60).then(throwing(reason)));
    expect(await close()).toEqual([reason]);
  });

  test("a timeout during the grace is one, with what it carries inside", async () => {
    supervisor.spawn(failsToRollBack, CancellationToken.timeout(60));
    const [error, ...others] = await close();
    expect([error instanceof TimeoutError, error.suppressed, others]).toEqual([
      true,
      [rollbackFailed],
      [],
    ]);
  });

  test("a failure that passes through two spawns is reported by each", async () => {
    supervisor.spawn(() => supervisor.spawn(failsToRollBack), supervisor.closingToken);
    expect(await close()).toEqual([rollbackFailed, rollbackFailed]);
  });
});

describe("a spawn that is refused", () => {
  const refused = [
    expect.objectContaining({ message: expect.stringMatching(/supervisor is closed/) }),
  ];
  const task = jest.fn();

  test("is reported once, if nobody handles it", async () => {
    await supervisor.close();
    await supervisor.spawn(task).catch(() => {});
    for (let i = 0; i < 3; i++) supervisor.spawn(task);
    await supervisor.whenIdle();
    expect([errors, task.mock.calls]).toEqual([refused, []]);
  });

  test("in a task's cleanup is reported before close resolves", async () => {
    supervisor.spawn((token) => untilCancelled(token).finally(() => void supervisor.spawn(task)));
    await supervisor.close();
    expect(errors).toEqual(refused);
  });

  test.each([
    ["awaited", async () => await supervisor.spawn(task)],
    ["returned", async () => supervisor.spawn(task)],
    ["given to Promise.all", () => Promise.all([supervisor.spawn(task), supervisor.spawn(task)])],
  ])("is quiet if it is %s", async (_how, spawn) => {
    await supervisor.close();
    const error = await rejectionOf(spawn());
    await supervisor.whenIdle();
    expect([kit.isCancellationOf(error, supervisor.token), errors]).toEqual([true, []]);
  });

  test("is quiet if its own token was cancelled", async () => {
    await supervisor.close();
    supervisor.spawn(task, supervisor.closingToken);
    await supervisor.whenIdle();
    expect(errors).toEqual([]);
  });

  test.each([
    ["returns", (result) => result],
    ["ignores", () => {}],
  ])("makes an onError that %s a spawn neither loop nor crash", async (_how, use) => {
    const uncaught = catchUncaught();
    supervisor = new TaskSupervisor({
      onError: (error) => (errors.push(error), use(supervisor.spawn(task))),
    });
    await supervisor.close();
    supervisor.spawn(task);
    await supervisor.whenIdle();
    expect([errors, uncaught]).toEqual([refused, []]);
  });
});

test("whenIdle waits for tasks, those that they spawn and onError, and closes nothing", async () => {
  supervisor = new TaskSupervisor({ onError: () => delay(100) });
  supervisor
    .spawn(() => delay(1))
    .then(() => void supervisor.spawn(() => delay(10).then(throwing(busy))));
  expect((await runOut(supervisor.whenIdle().then(() => performance.now()))).value).toBe(111);
  expect(await supervisor.spawn(() => "open")).toBe("open");
});
