import { getEventListeners } from "node:events";
import * as kit from "cancelkit";
import {
  blockFor,
  catchUncaught,
  deferred,
  never,
  rejectionOf,
  runOut,
  throwing,
  turn,
  useVirtualTime,
  watch,
} from "../support/async";
import { printed, runScript } from "../support/process";
import { listenersOn } from "../support/tokens";

const { CancellationToken, delay, isCancellationOf, TaskSupervisor, TimeoutError } = kit;
const [failure, other] = [new Error("failed"), new Error("other")];
const untilCancelled = (token) => delay(Infinity, token);
const failsToCleanUp = (error) => (token) => untilCancelled(token).finally(throwing(error));
const advance = (ms) => jest.advanceTimersByTimeAsync(ms);

let supervisor, errors;
beforeEach(() => {
  useVirtualTime();
  errors = [];
  supervisor = new TaskSupervisor({ onError: (error) => errors.push(error) });
});

describe("spawn", () => {
  test("starts the task at once, and counts it until it has ended", async () => {
    const task = jest.fn(() => delay(5).then(() => "value"));
    const result = supervisor.spawn(task);
    expect([task.mock.calls.length, supervisor.activeCount]).toEqual([1, 1]);
    expect([(await runOut(result)).value, supervisor.activeCount]).toEqual(["value", 0]);
  });

  test("reports a failure once, awaited or not, and disturbs no other task", async () => {
    const bystander = watch(supervisor.spawn((token) => delay(5, token)));
    supervisor.spawn(throwing(failure));
    await expect(supervisor.spawn(async () => throwing(other)())).rejects.toBe(other);
    await advance(5);
    expect([errors, bystander.status]).toEqual([[failure, other], "fulfilled"]);
  });

  test("does not report a plain cancellation, but each failure that it carries", async () => {
    const { token, cancel } = CancellationToken.create();
    const both = (own) => kit.runAll([failsToCleanUp(failure), failsToCleanUp(other)], own);
    const results = [untilCancelled, both].map((task) => supervisor.spawn(task, token));
    cancel("Stop");
    const [plain, carrying] = await Promise.all(results.map(rejectionOf));
    expect(plain).toBe(token.signal.reason);
    expect([carrying.suppressed, errors]).toEqual([
      [failure, other],
      [failure, other],
    ]);
  });

  test("reports the cancellation of a token that is not the task's", async () => {
    const error = await rejectionOf(supervisor.spawn(() => delay(1, CancellationToken.Cancelled)));
    expect(errors).toEqual([error]);
  });

  test.each([
    ["the task", () => [(token) => kit.runWithTimeout(5, untilCancelled, token)]],
    ["its caller", () => [untilCancelled, CancellationToken.timeout(5)]],
    ["its caller, before the start", () => [untilCancelled, CancellationToken.timeout(0)]],
    [
      "its caller, with a failed cleanup",
      () => [failsToCleanUp(other), CancellationToken.timeout(5)],
    ],
  ])("reports a timeout that was set by %s", async (_who, makeArguments) => {
    const { error } = await runOut(supervisor.spawn(...makeArguments()));
    expect(error).toBeInstanceOf(TimeoutError);
    expect(errors).toHaveLength(1);
    expect(errors[0]).toBe(error);
  });

  test("reports a wrong call, since its promise may be ignored", async () => {
    supervisor.spawn(Promise.resolve());
    supervisor.spawn(() => {}, new AbortController());
    await turn();
    expect(errors.map(({ message }) => message.split(" ")[0])).toEqual(["task", "token"]);
  });

  test("leaves nothing of a task that read its signal", async () => {
    const { signal } = new AbortController();
    await supervisor.spawn((token) => token.signal, signal);
    expect([listenersOn(supervisor.token), getEventListeners(signal, "abort")]).toEqual([0, []]);
  });

  test("lets a task that blocked past its deadline hear of it before the caller resumes", async () => {
    const heard = jest.fn();
    const blocks = (token) => (token.onCancellationRequested(heard), blockFor(9));
    await supervisor.spawn(blocks, CancellationToken.timeout(5));
    expect(heard).toHaveBeenCalledTimes(1);
  });

  test("calls onError as a method of its options", async () => {
    const options = { onError: jest.fn() };
    await rejectionOf(new TaskSupervisor(options).spawn(throwing(failure)));
    expect(options.onError.mock.contexts[0]).toBe(options);
  });

  test.each([
    ["throws", throwing(other)],
    ["rejects with", () => Promise.reject(other)],
  ])("what onError %s is uncaught, and the rest goes on", async (_how, onError) => {
    const uncaught = catchUncaught();
    supervisor = new TaskSupervisor({ onError });
    await expect(supervisor.spawn(throwing(failure))).rejects.toBe(failure);
    await supervisor.close();
    expect(uncaught).toEqual([other]);
  });
});

describe("close", () => {
  test("with no grace cancels at once, with no timeout, and waits for the cleanup", async () => {
    const result = supervisor.spawn((token) => untilCancelled(token).finally(() => delay(5)));
    const closing = watch(supervisor.close());
    expect(supervisor.token.isCancellationRequested).toBe(true);
    await advance(4);
    expect(closing.status).toBe("pending");
    await advance(1);
    const error = await rejectionOf(result);
    expect([closing.status, error.name, errors]).toEqual(["fulfilled", "AbortError", []]);
    expect(isCancellationOf(error, supervisor.token)).toBe(true);
  });

  test("stops loops at once, lets work finish in the grace, and then cancels the rest", async () => {
    const states = [
      supervisor.spawn(untilCancelled, supervisor.closingToken),
      supervisor.spawn((token) => delay(50, token)),
      supervisor.spawn(untilCancelled),
      supervisor.close({ grace: 100 }),
    ].map(watch);
    const statusesAfter = (ms) =>
      advance(ms).then(() => states.map(({ status }) => status[0]).join(""));
    expect([await statusesAfter(0), await statusesAfter(99), await statusesAfter(1)]).toEqual([
      "rppp",
      "rfpp",
      "rfrf",
    ]);
    expect(errors).toEqual([]);
  });

  test("ends the grace when no task is left, and leaves no timer", async () => {
    const gate = deferred();
    supervisor.spawn(() => gate.promise);
    const closing = supervisor.close({ grace: 9000, cleanup: 9000 });
    gate.resolve();
    await closing;
    expect([supervisor.token.isCancellationRequested, jest.getTimerCount()]).toEqual([true, 0]);
  });

  test("lets a task spawn another in the grace, and so the code that awaited it", async () => {
    const done = [];
    const job = (name) => (token) => delay(10, token).then(() => done.push(name));
    supervisor
      .spawn((token) => delay(10, token).then(() => void supervisor.spawn(job("inner"))))
      .then(() => supervisor.spawn(job("next")))
      .catch(() => {});
    (async () => {
      await supervisor.spawn(() => delay(30));
      await supervisor.spawn(job("after the last"));
    })();
    await runOut(supervisor.close({ grace: 100 }));
    expect(done).toEqual(["inner", "next", "after the last"]);
  });

  test("refuses later spawns, quietly", async () => {
    const task = jest.fn();
    await supervisor.close();
    const refused = supervisor.spawn(task);
    expect(supervisor.activeCount).toBe(0);
    expect(isCancellationOf(await rejectionOf(refused), supervisor.token)).toBe(true);
    expect([task.mock.calls, errors]).toEqual([[], []]);
  });

  test("resolves after the code that awaited a spawn, whenever it was called", async () => {
    for (let microtasks = 0; microtasks < 8; microtasks++) {
      const [own, gate, log] = [new TaskSupervisor({ onError() {} }), deferred(), []];
      (async () => (await own.spawn(() => gate.promise), log.push("ack")))();
      gate.resolve();
      for (let left = microtasks; left > 0; left--) await null;
      await own.close();
      expect(log).toEqual(["ack"]);
    }
  });

  test("leaves that code time to spawn again in the grace, whenever it was called", async () => {
    for (let microtasks = 0; microtasks < 8; microtasks++) {
      const [own, gate] = [new TaskSupervisor({ onError() {} }), deferred()];
      const twoSteps = (async () => (
        await own.spawn(() => gate.promise),
        own.spawn(() => "second")
      ))();
      gate.resolve();
      for (let left = microtasks; left > 0; left--) await null;
      await own.close({ grace: Infinity });
      expect(await twoSteps).toBe("second");
    }
  });

  test("waits for an async onError", async () => {
    supervisor = new TaskSupervisor({
      onError: (error) => delay(5).then(() => errors.push(error)),
    });
    supervisor.spawn(failsToCleanUp(failure));
    expect((await runOut(supervisor.close().then(() => [...errors]))).value).toEqual([failure]);
  });

  test("says how many still run when the cleanup's time is over", async () => {
    supervisor = new TaskSupervisor({ onError: never });
    for (const task of [never, never, untilCancelled]) supervisor.spawn(task);
    const closing = watch(supervisor.close({ grace: 100, cleanup: 50 }));
    await advance(149);
    expect(closing.status).toBe("pending");
    await advance(1);
    expect(closing.error).toBeInstanceOf(TimeoutError);
    expect(closing.error.message).toBe(
      "Timed out after 50 ms of cleanup, with 2 tasks still running",
    );
  });

  test("counts an onError that does not end", async () => {
    supervisor = new TaskSupervisor({ onError: never });
    supervisor.spawn(throwing(failure));
    const { error } = await runOut(supervisor.close({ cleanup: 5 }));
    expect(error.message).toMatch(/0 tasks and 1 of onError's calls still running$/);
  });

  test("with no time for cleanup still resolves if nothing runs", async () => {
    supervisor.spawn(throwing(failure));
    await turn();
    await expect(supervisor.close({ cleanup: 0 })).resolves.toBeUndefined();
  });

  test("and also if the last task has only just ended", async () => {
    supervisor.spawn(() => {});
    while (supervisor.activeCount > 0) await null;
    await expect(supervisor.close({ cleanup: 0 })).resolves.toBeUndefined();
  });

  test("calls overlap: the earliest end of grace counts, and each has its own cleanup", async () => {
    supervisor.spawn(() => delay(100));
    const endOf = (options) =>
      supervisor.close(options).then(
        () => performance.now(),
        () => `gave up at ${performance.now()}`,
      );
    const calls = [{ grace: 9000, cleanup: 5 }, { grace: 20, cleanup: 30 }, { grace: Infinity }];
    const { value } = await runOut(Promise.all(calls.map(endOf)));
    expect([...value, await endOf()]).toEqual(["gave up at 25", "gave up at 50", 100, 100]);
  });

  test("a listener that throws is uncaught, and it closes all the same", async () => {
    const uncaught = catchUncaught();
    supervisor.closingToken.onCancellationRequested(throwing(failure));
    supervisor.token.onCancellationRequested(throwing(other));
    await supervisor.close();
    expect(uncaught.flatMap((error) => error.errors)).toEqual([failure, other]);
  });

  test("with a wrong argument closes nothing", async () => {
    await rejectionOf(supervisor.close({ cleanup: NaN }));
    expect(supervisor.closingToken.isCancellationRequested).toBe(false);
  });

  test("is what `await using` does", async () => {
    {
      await using own = supervisor;
      own.spawn(failsToCleanUp(failure));
    }
    expect(errors).toEqual([failure]);
  });

  test("keeps the process alive while it waits, and no longer", async () => {
    jest.useRealTimers();
    const script = `
      const supervisor = new TaskSupervisor({ onError: console.error });
      supervisor.spawn(({ signal }) => new Promise((resolve) => (signal.onabort = resolve)));
      await supervisor.close({ grace: 50, cleanup: 3_600_000 });
      new TaskSupervisor({ onError: console.error }).spawn((token) => delay(Infinity, token));
      console.log("closed");`;
    expect(await runScript(script)).toEqual(printed("closed"));
  });
});
