// Random trees of the helpers that wait, whose tasks throw numbered failures, in their cleanup too.

import * as kit from "cancelkit";
import fc from "fast-check";
import { useVirtualTime, watch } from "../support/async";

const { CancellationToken, delay, failuresOf } = kit;
const settings = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 400) };

/** Each runs its tasks under `token`. Those that take one task run the rest in a `runAll`. */
const helpers = {
  runAll: kit.runAll,
  group: (tasks, token) =>
    kit.withTaskGroup((group) => tasks.forEach((task) => group.spawn(task)), token),
  "stopped group": (tasks, token) =>
    kit.withTaskGroup(async (group) => {
      tasks.forEach((task) => group.spawn(task));
      await delay(2, group.token).finally(() => group.cancel());
    }, token),
  mapConcurrent: (tasks, token) =>
    kit.mapConcurrent(tasks, (task, own) => task(own), { concurrency: 2 }, token),
  runWithTimeout: (tasks, token) => kit.runWithTimeout(3, (own) => kit.runAll(tasks, own), token),
  poll: (tasks, token) => kit.poll((own) => kit.runAll(tasks, own), { interval: 1 }, token),
  Limiter: (tasks, token) => new kit.Limiter(1).run((own) => kit.runAll(tasks, own), token),
  cache: (tasks, token) =>
    new kit.PromiseCache({ waitForCleanup: true }).get(1, (own) => kit.runAll(tasks, own), token),
  wrapper: (tasks, token) =>
    kit.runAll(tasks, token).catch((cause) => Promise.reject(new Error("Wrapped", { cause }))),
  runRace: kit.runRace,
  runAny: kit.runAny,
  retry: (tasks, token) =>
    kit.retry((own) => tasks.shift()(own), { attempts: tasks.length, delay: 1 }, token),
  withFallback: ([task, ...rest], token) =>
    kit.withFallback(task, (_error, own) => kit.runAll(rest, own), token),
};

const leaf = fc.record({
  ms: fc.integer({ min: 1, max: 4 }),
  fails: fc.boolean(),
  cleanup: fc.constantFrom("none", "fails", "fails later"),
});
const { tree } = fc.letrec((tie) => ({
  tree: fc.record({
    helper: fc.constantFrom(...Object.keys(helpers)),
    children: fc.array(fc.oneof({ maxDepth: 2, depthIdentifier: "tree" }, leaf, tie("tree")), {
      minLength: 1,
      maxLength: 3,
    }),
  }),
}));

/** Gives a task. What is thrown below it goes into `thrown`, and leaves that when a helper recovers from it. */
function taskOf({ helper, children, ms, fails, cleanup }, thrown, makeFailure) {
  if (!helper) {
    function fail() {
      const failure = makeFailure();
      for (const set of thrown) set.add(failure);
      throw failure;
    }
    return async (token) => {
      await delay(ms, token).catch(async (cancellation) => {
        if (cleanup === "fails later") await delay(1);
        throw cleanup === "none" ? cancellation : fail();
      });
      if (fails) fail();
    };
  }
  return async (token) => {
    const attempts = [];
    const tasks = children.map((child) => async (own) => {
      const attempt = { failures: new Set() };
      attempts.push(attempt);
      try {
        return await taskOf(child, [...thrown, attempt.failures], makeFailure)(own);
      } finally {
        attempt.wasInTime = !token.isCancellationRequested;
      }
    });
    const forget = (some) => {
      for (const failure of some.flatMap(({ failures }) => [...failures]))
        for (const set of thrown) set.delete(failure);
    };
    try {
      const value = await helpers[helper](tasks, token);
      if (/^(runRace|runAny|retry|withFallback)$/.test(helper)) forget(attempts);
      return value;
    } catch (error) {
      const inTime = attempts.filter(({ wasInTime }) => wasInTime);
      if (helper === "retry") forget(inTime.slice(0, children.length - 1));
      if (helper === "runAny" && inTime.length < children.length) forget(inTime);
      if (helper === "withFallback" && attempts[0]?.wasInTime) forget([attempts[0]]);
      throw error;
    }
  };
}

/** The numbered failures that somebody sees who logs this error whole. A cancellation's cause is only its reason. */
function shownBy(error) {
  if (typeof error === "number" || error.number) return [error];
  const inside =
    error instanceof kit.CancellationError ? error.suppressed : (error.errors ?? [error.cause]);
  return (inside ?? []).flatMap(shownBy);
}

describe.each([
  ["errors", (number) => Object.assign(new Error("Failed"), { number })],
  ["primitives", (number) => number],
])("of failures that are %s", (_kind, failureFor) => {
  test("each that no helper recovered from is reported exactly once, and no other twice", async () => {
    useVirtualTime();
    let withSeveral = 0;
    const property = fc.asyncProperty(
      tree,
      fc.integer({ min: 1, max: 12 }),
      async (root, stopAt) => {
        const [{ token, cancel }, thrown] = [CancellationToken.create(), new Set()];
        let count = 0;
        setTimeout(cancel, stopAt);
        let report = [];
        const ended = taskOf(root, [thrown], () => failureFor(++count))(token);
        const state = watch(ended.catch((error) => (report = failuresOf(error, token))));
        await jest.runAllTimersAsync();
        const shown = report.flatMap(shownBy);
        if (report.length > 1) withSeveral++;
        expect([state.status, shown.length]).toEqual(["fulfilled", new Set(shown).size]);
        expect([...thrown].filter((failure) => !shown.includes(failure))).toEqual([]);
      },
    );
    await fc.assert(property, settings);
    expect(withSeveral).toBeGreaterThan(settings.numRuns / 10);
  });
});
