import * as kit from "cancelkit";
import {
  catchUncaught,
  deferred,
  never,
  runOut,
  throwing,
  useVirtualTime,
  watch,
} from "../support/async";

const { CancellationToken, delay, Limiter, mapConcurrent, withTaskGroup } = kit;
const failure = new Error("failed");
let log;
beforeEach(() => {
  useVirtualTime();
  log = [];
});

const after = (ms, value) => (token) => delay(ms, token).then(() => value);
const failsAfter = (ms, error) => () => delay(ms).then(throwing(error));
/** Runs until cancelled, and then takes 5 ms to clean up. */
const tidy = (token) =>
  delay(Infinity, token).finally(() => delay(5).then(() => log.push("tidied")));

const finish = (promise) => runOut(promise.finally(() => log.push("settled")));

describe.each([
  ["runAll", kit.runAll],
  ["runRace", kit.runRace],
  ["mapConcurrent", (tasks) => mapConcurrent(tasks, (task, own) => task(own), { concurrency: 9 })],
  [
    "withTaskGroup",
    (tasks) => withTaskGroup((group) => tasks.forEach((task) => group.spawn(task))),
  ],
])("%s", (_name, run) => {
  test("throws the first failure, after the others have cleaned up", async () => {
    const state = await finish(run([tidy, failsAfter(3, "second"), failsAfter(1, failure)]));
    expect([state.error, log]).toEqual([failure, ["tidied", "settled"]]);
  });

  test("starts nothing after a task that throws at once, even if it throws undefined", async () => {
    const late = jest.fn();
    expect((await finish(run([throwing(undefined), late]))).status).toBe("rejected");
    expect(late).not.toHaveBeenCalled();
  });

  test("reports a listener that throws as uncaught, and still settles", async () => {
    const uncaught = catchUncaught();
    const noisy = (token) => (token.onCancellationRequested(throwing("boom")), tidy(token));
    expect((await finish(run([noisy, failsAfter(1, failure)]))).error).toBe(failure);
    expect(uncaught.map((error) => error.errors)).toEqual([["boom"]]);
  });
});

test("runAll keeps the order, and gives nothing for nothing", async () => {
  expect((await finish(kit.runAll([after(2, "a"), after(1, "b")]))).value).toEqual(["a", "b"]);
  expect([await kit.runAll([]), await kit.runAllSettled([])]).toEqual([[], []]);
});

test("runAllSettled cancels nothing for a failure, and keeps results when cancelled", async () => {
  const token = CancellationToken.timeout(5);
  const { value } = await finish(
    kit.runAllSettled([throwing(failure), after(2, "b"), tidy], token),
  );
  expect(value).toEqual([
    { status: "rejected", reason: failure },
    { status: "fulfilled", value: "b" },
    { status: "rejected", reason: token.reason },
  ]);
});

test.each([kit.runRace, kit.runAny])(
  "%p waits for the losers, and spares the winner",
  async (run) => {
    const winner = (token) => after(1, token)(token);
    const { value } = await finish(run([tidy, winner], CancellationToken.timeout(3)));
    expect([value.isCancellationRequested, log]).toEqual([false, ["tidied", "settled"]]);
  },
);

test("runAny lists every failure in order, unless the caller's token is the cause", async () => {
  const tasks = [failsAfter(2, "a"), failsAfter(1, "b")];
  expect((await finish(kit.runAny(tasks))).error.errors).toEqual(["a", "b"]);
  const token = CancellationToken.timeout(5);
  const { error } = await finish(kit.runAny([...tasks, tidy], token));
  expect([kit.isCancellationOf(error, token), error.suppressed]).toEqual([true, ["a", "b"]]);
  expect(error).toBeInstanceOf(kit.TimeoutError);
});

describe("withTaskGroup", () => {
  test("waits for tasks that tasks spawn, and then refuses more", async () => {
    const { value: group } = await finish(
      withTaskGroup((group) => {
        group.spawn(after(1)).then(() => group.spawn(() => delay(1).then(() => log.push("inner"))));
        return group;
      }),
    );
    expect(log).toEqual(["inner", "settled"]);
    await expect(group.spawn(() => log.push("late"))).rejects.toThrow(/finished group/);
  });

  test("a failing body cancels the tasks", async () => {
    const state = await finish(withTaskGroup((group) => (group.spawn(tidy), throwing(failure)())));
    expect([state.error, log]).toEqual([failure, ["tidied", "settled"]]);
  });

  test("after cancel() a cancellation is no failure, but a real error still is", async () => {
    const run = (...tasks) =>
      withTaskGroup((group) => {
        tasks.forEach((task) => group.spawn(task));
        group.cancel();
        group.spawn(throwing("never started"));
        return "value";
      });
    expect((await finish(run(tidy))).value).toBe("value");
    expect((await finish(run(tidy, failsAfter(9, failure)))).error).toBe(failure);
  });

  test("a task's own timeout is a failure", async () => {
    const body = (group) => void group.spawn(() => kit.withTimeout(1, never()));
    expect((await finish(withTaskGroup(body))).error).toBeInstanceOf(kit.TimeoutError);
  });

  test("the token of a delivered result outlives the group's cancellation", async () => {
    const token = await withTaskGroup((group) => group.spawn((own) => own).finally(group.cancel));
    expect(token.isCancellationRequested).toBe(false);
  });
});

describe("mapConcurrent", () => {
  function* numbers() {
    try {
      for (const ms of [30, 10, 10, 5]) yield (log.push(`pull at ${performance.now()}`), ms);
    } finally {
      log.push("closed");
    }
  }
  async function* asyncNumbers() {
    yield* numbers();
  }
  const wait = (ms, token) => after(ms, ms)(token);

  describe.each([numbers, asyncNumbers])("over %p", (source) => {
    test("pulls as slots free and keeps the order", async () => {
      const { value } = await finish(mapConcurrent(source(), wait, { concurrency: 2 }));
      expect(value).toEqual([30, 10, 10, 5]);
      expect(log.slice(0, 4)).toEqual(["pull at 0", "pull at 0", "pull at 10", "pull at 20"]);
    });

    test("closes the source and pulls no more when cancelled", async () => {
      const token = CancellationToken.timeout(5);
      const { error } = await finish(mapConcurrent(source(), wait, { concurrency: 2 }, token));
      expect(error).toBe(token.reason);
      expect(log).toEqual(["pull at 0", "pull at 0", "closed", "settled"]);
    });
  });

  test.each([
    ["stalls while a call fails", never, failsAfter(1, failure)],
    ["fails while a call runs", throwing(failure), (_item, token) => tidy(token)],
  ])("ends when the source %s", async (_name, next, map) => {
    async function* source() {
      yield 1;
      await next();
    }
    const state = await finish(mapConcurrent(source(), map, { concurrency: Infinity }));
    expect(state.error).toBe(failure);
  });
});

describe("Limiter", () => {
  test("a queued job leaves at once, and a running one keeps its slot", async () => {
    const [limiter, { token, cancel }] = [new Limiter(1), CancellationToken.create()];
    watch(limiter.run(tidy, token));
    watch(limiter.run(() => log.push("cancelled job"), token));
    limiter.run(() => log.push("next job"));
    cancel();
    expect([limiter.activeCount, limiter.pendingCount]).toEqual([1, 1]);
    await finish(limiter.whenIdle());
    expect(log).toEqual(["tidied", "next job", "settled"]);
  });

  test("whenIdle lets go when its token is cancelled", async () => {
    const [limiter, job] = [new Limiter(1), deferred()];
    await limiter.whenIdle();
    limiter.run(() => job.promise);
    const token = CancellationToken.timeout(5);
    expect((await finish(limiter.whenIdle(token))).error).toBe(token.reason);
  });
});
