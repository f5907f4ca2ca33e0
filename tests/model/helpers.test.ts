// Random schedules of calls, cancellations and task endings, with a few microtasks between them.

import assert from "node:assert";
import * as kit from "cancelkit";
import fc from "fast-check";
import { deferred, turn, watch } from "../support/async";
import { listenersOn } from "../support/tokens";

const schedule = fc.array(
  fc.record({
    action: fc.constantFrom(
      "call",
      "call",
      "call",
      "cancel",
      "succeed",
      "succeed",
      "fail",
      "other",
    ),
    at: fc.nat(20),
    key: fc.nat(1),
    heeds: fc.boolean(),
    microtasks: fc.constantFrom(0, 0, 1, 2, 3, 5, 20),
  }),
  { maxLength: 40, size: "max" },
);

/** `setUp(world)` gives `call`, and may give `other` and `atEnd`. Every call must settle. */
function checkSchedules(setUp) {
  const property = fc.asyncProperty(schedule, async (steps) => {
    const [sources, calls, tasks, problems] = [[], [], [], []];
    const running = () => tasks.filter((task) => !task.ended);
    const check = (condition, message) => condition || problems.push(message);
    const { call, other, atEnd } = setUp({ tasks, calls, running, check });

    function end(task, how) {
      if (!task || task.ended) return;
      task.ended = how;
      task[how](how === "resolve" ? { task } : new Error("failed"));
    }
    const taskFor = (step, id) => (token) => {
      check(!token.isCancellationRequested, "a task started with a cancelled token");
      const task = { id, key: step.key, token, ...deferred() };
      tasks.push(task);
      if (!step.heeds) return task.promise;
      return token.racePromise(task.promise).finally(() => (task.ended ??= "cancel"));
    };

    for (const step of steps) {
      if (step.action === "call") {
        // Tokens are shared, so that running and waiting calls are cancelled together.
        const source = (sources[step.at % 6] ??= kit.CancellationToken.create());
        calls.push(watch(call(taskFor(step, calls.length), source.token, step.key)));
      } else if (step.action === "cancel") {
        sources[step.at % 6]?.cancel();
      } else if (step.action === "other") {
        other?.(step.key);
      } else {
        end(running()[step.at % running().length], step.action === "fail" ? "reject" : "resolve");
      }
      for (let left = step.microtasks; left > 0; left--) await null;
    }
    do {
      for (const task of running()) end(task, "resolve");
      await turn();
    } while (running().length > 0);
    await atEnd?.();
    assert.deepEqual(problems, []);
    assert(
      calls.every(({ status }) => status !== "pending"),
      "every caller settles",
    );
    assert(
      sources.every(({ token }) => listenersOn(token) === 0),
      "no listener is left",
    );
  });
  return fc.assert(property, { seed: 1, numRuns: 500 });
}

test("a Limiter never goes over its limit, keeps the order and never jams", () =>
  checkSchedules(({ tasks, running, check }) => {
    const limiter = new kit.Limiter(2);
    const counted = (task) => (token) => (
      check(running().length < 2, "over the limit"),
      task(token)
    );
    return {
      call: (task, token) => limiter.run(counted(task), token),
      atEnd() {
        assert.deepEqual([limiter.activeCount, limiter.pendingCount], [0, 0]);
        assert(
          tasks.every((task, at) => at === 0 || tasks[at - 1].id < task.id),
          "in order",
        );
      },
    };
  }));

test("a PromiseCache never runs two fills for a key, nor gives a cancelled fill's value", () =>
  checkSchedules(({ tasks, running, check }) => {
    const cache = new kit.PromiseCache();
    const deletedAt = [0, 0];
    return {
      async call(task, token, key) {
        const oldest = deletedAt[key];
        const fill = (own) => {
          const rivals = running().filter((each) => each.key === key);
          check(
            rivals.every((each) => each.token.isCancellationRequested),
            "two fills",
          );
          return task(own);
        };
        const { task: filler } = await cache.get(key, fill, token);
        check(filler.key === key && !filler.token.isCancellationRequested, "a cancelled fill");
        check(tasks.indexOf(filler) >= oldest, "a deleted value");
      },
      other(key) {
        deletedAt[key] = tasks.length;
        cache.delete(key);
      },
    };
  }));

test("a TaskRegistry never gives a stale result, and reports each run's start and end", () =>
  checkSchedules(({ running, check }) => {
    const [registry, open] = [new kit.TaskRegistry(), new Set()];
    registry.onChange(({ type, key }) => {
      check(open.has(key) !== (type === "start"), `an unpaired ${type}`);
      open[type === "start" ? "add" : "delete"](key);
    });
    return {
      async call(task, token, key) {
        const result = registry.run(key, task, token);
        const live = running().filter((each) => !each.token.isCancellationRequested);
        check(live.filter((each) => each.key === key).length <= 1, "two runs under a key");
        check(!(await result).task.token.isCancellationRequested, "a stale result");
      },
      other: (key) => (key ? registry.cancel(key) : registry.cancelAll()),
      atEnd: () => assert.deepEqual([registry.keys(), open.size], [[], 0]),
    };
  }));

test("a group outlives its tasks, and fails exactly when one of them did", () =>
  checkSchedules(({ running, check }) => {
    const [bodyEnd, failures] = [deferred(), []];
    let group;
    const result = watch(
      kit
        .withTaskGroup((own) => ((group = own), bodyEnd.promise))
        .finally(() => check(running().length === 0, "it settled before a task")),
    );
    return {
      call(task) {
        const spawned = group.spawn(task);
        spawned.catch((error) => kit.isCancellation(error) || failures.push(error));
        return spawned;
      },
      other: () => group.cancel(),
      async atEnd() {
        assert.equal(result.status, "pending");
        bodyEnd.resolve("value");
        await turn();
        assert.strictEqual(result.error ?? result.value, failures[0] ?? "value");
      },
    };
  }));

test("a supervisor reports each failure once, and closes after its tasks and their callers", () =>
  checkSchedules(({ check }) => {
    const [failures, reported, closings] = [[], [], []];
    const supervisor = new kit.TaskSupervisor({ onError: (error) => reported.push(error) });
    let [active, awaiting] = [0, 0];
    const recorded = (task) => (token) => {
      active++;
      const result = task(token).finally(() => active--);
      result.catch((error) => kit.isCancellation(error) || failures.push(error));
      return result;
    };
    async function close(grace) {
      await supervisor.close({ grace });
      check(active === 0 && supervisor.activeCount === 0, "it closed before a task");
      check(awaiting === 0, "it closed before a caller had resumed");
    }
    return {
      async call(task, token) {
        const isCounted = !supervisor.token.isCancellationRequested;
        awaiting += isCounted;
        try {
          return await supervisor.spawn(recorded(task), token);
        } finally {
          awaiting -= isCounted;
        }
      },
      other: (key) => closings.push(close(key ? Infinity : 0)),
      async atEnd() {
        await Promise.all([...closings, close(0)]);
        assert(
          reported.length === failures.length && failures.every((each) => reported.includes(each)),
        );
        assert.equal(listenersOn(supervisor.token), 0);
      },
    };
  }));

test("a loop over a task closes what it opened once, and only after the task's token is cancelled", () =>
  checkSchedules(({ tasks, check }) => {
    const iterators = [];
    return {
      async call(task, token) {
        const open = (own) =>
          task(own).then(({ task: opened }) => {
            opened.closes = 0;
            const iterator = {
              next: async () => ({ done: false }),
              return() {
                check(own.isCancellationRequested, "closed with a live token");
                opened.closes++;
              },
            };
            return { [Symbol.asyncIterator]: () => iterator };
          });
        iterators.push(kit.withIdleTimeout(60_000, open, token));
        for await (const item of iterators.at(-1)) return item;
      },
      other: (key) => iterators.at(-key)?.return(),
      atEnd: () => assert(tasks.every(({ closes = 1 }) => closes === 1)),
    };
  }));
