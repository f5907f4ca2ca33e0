// These run in processes of their own, where so many rounds are quick and the heap is quiet.

import {
  CancellationError,
  CancellationToken,
  delay,
  Limiter,
  TaskSupervisor,
  withCancellation,
} from "cancelkit";
import { deferred } from "../support/async";
import { survivorsOf } from "../support/memory";
import { run } from "../support/process";

/** The script calls `measure()` twice, and this gives the heap's growth in bytes between the two. */
async function growthIn(script) {
  const module = `
    import * as kit from "cancelkit";
    const { token } = new kit.CancellationTokenSource(), heaps = [];
    const measure = () => (gc(), heaps.push(process.memoryUsage().heapUsed));
    const atRound = (round) => (round === 10_000 || round === 299_999) && measure();
    ${script};
    console.log(heaps[1] - heaps[0]);`;
  const { code, stdout, stderr } = await run(process.execPath, [
    "--expose-gc",
    "--min-semi-space-size=16",
    "--input-type=module",
    "-e",
    module,
  ]);
  expect([code, stderr]).toEqual([0, ""]);
  return Number(stdout);
}

test.each(["function*", "async function*"])(
  "mapConcurrent over a %s keeps nothing but the results of 300,000 items",
  async (kind) => {
    const growth = await growthIn(`
      ${kind} items() { for (let i = 0; i < 300_000; i++) yield { i, padding: new Array(20) }; }
      await kit.mapConcurrent(items(), async ({ i }) => (atRound(i), i), { concurrency: 16 }, token)`);
    // An array takes 8 bytes an element, and grows by half.
    expect(growth).toBeLessThan(300_000 * 13);
  },
);

test.concurrent.each([
  [
    "a group",
    `await kit.withTaskGroup(async (group) => {
      for (let i = 0; i < 300_000; i++) {
        await group.spawn((own) => (own.onCancellationRequested(() => {}), atRound(i)));
      }
    }, token)`,
  ],
  [
    "a supervisor",
    `const supervisor = new kit.TaskSupervisor({ onError: console.error });
    for (let i = 0; i < 300_000; i++) {
      await supervisor.spawn((own) => (i % 10 || own.signal, own.onCancellationRequested(() => {}), atRound(i)), token);
    }`,
  ],
  [
    "an idle timeout",
    `async function* items() { for (let i = 0; i < 300_000; i++) yield i; }
    for await (const i of kit.withIdleTimeout(60_000, items, token)) atRound(i)`,
  ],
  [
    "a token whose iterators are dropped",
    `for (let i = 0; i < 300_000; i++) await kit.withCancellation([1, 2], token).next(), atRound(i)`,
  ],
  [
    "a poll",
    `let i = 0; await kit.poll(() => (atRound(++i), i === 300_000), { interval: 0 }, token)`,
  ],
  [
    "one cache fill that callers keep leaving",
    `const cache = new kit.PromiseCache(), fill = () => new Promise(() => {});
    cache.get("key", fill);
    for (let i = 0; i < 300_000; i++) {
      const caller = kit.CancellationToken.create(), result = cache.get("key", fill, caller.token);
      caller.cancel(globalThis.error ??= new kit.CancellationError());
      atRound(i);
      await result.catch(() => {});
    }`,
  ],
])("%s keeps nothing from 300,000 rounds", async (_name, script) => {
  expect(await growthIn(script)).toBeLessThan(600_000);
});

test.concurrent.each([
  [
    "a KeyedLimiter",
    "new kit.KeyedLimiter(1)",
    "Promise.all([1, 2].map(() => it.run(key, () => key, token)))",
  ],
  ["a KeyedLimiter that refuses", "new kit.KeyedLimiter(1)", "it.run(key, String, stopped)"],
  [
    "a cache that keeps nothing",
    "new kit.PromiseCache({ keep: false })",
    "it.get(key, () => key, token)",
  ],
  [
    "a cache that waits for cleanup",
    "new kit.PromiseCache({ waitForCleanup: true })",
    "((own) => it.get(key, (fill) => (own.cancel(stopped.signal.reason), kit.delay(1, fill)), own.token))(kit.CancellationToken.create())",
  ],
  [
    "whenIdle",
    "new kit.TaskSupervisor({ onError() {} })",
    "(it.spawn(String), it.whenIdle(token))",
  ],
])("%s keeps nothing from 100,000 keys", async (_name, make, use) => {
  const growth = await growthIn(`
    Error.stackTraceLimit = 0;
    const it = (globalThis.kept = ${make}), stopped = kit.CancellationToken.timeout(0);
    for (let key = 0; key <= 105_000; key++) {
      await ${use}.catch(() => {});
      if (key % 100_000 === 5000) measure();
    }`);
  expect(growth).toBeLessThan(500_000);
});

test.concurrent.each(["error", "round"])(
  "the later failures of a first that is the %s do not pile up",
  async (first) => {
    const growth = await growthIn(`
    const error = new Error();
    for (let round = 0; round <= 12_000; round++) {
      await kit.runAll([${first}, new Array(50)].map((each) => () => Promise.reject(each)), token).catch(() => {});
      if (round % 10_000 === 2000) measure();
    }`);
    expect(growth).toBeLessThan(1_000_000);
  },
);

test("100,000 queued jobs leave a Limiter one by one, from the back", async () => {
  const [limiter, blocker] = [new Limiter(1), deferred()];
  limiter.run(() => blocker.promise);
  const sources = Array.from({ length: 100_000 }, () => CancellationToken.create());
  const task = jest.fn();
  const jobs = Promise.allSettled(sources.map(({ token }) => limiter.run(task, token)));
  const reason = new CancellationError();
  for (const { cancel } of sources.reverse()) cancel(reason);
  expect(limiter.pendingCount).toBe(0);
  blocker.resolve();
  expect((await jobs).every(({ status }) => status === "rejected")).toBe(true);
  expect(task).not.toHaveBeenCalled();
});

test("a supervisor closes 100,000 tasks", async () => {
  const onError = jest.fn();
  const supervisor = new TaskSupervisor({ onError });
  for (let i = 0; i < 100_000; i++) supervisor.spawn((token) => delay(Infinity, token));
  await supervisor.close();
  expect([supervisor.activeCount, onError.mock.calls]).toEqual([0, []]);
});

test("an iterator does not keep the item that it gave last", async () => {
  const items = [{}, {}];
  const references = items.map((item) => new WeakRef(item));
  const source = {
    [Symbol.asyncIterator]: () => source,
    next: async () => ({ done: false, value: items.shift() }),
  };
  const iterator = withCancellation(source, CancellationToken.create().token);
  while (items.length > 0) await iterator.next().then(() => {});
  expect(await survivorsOf(references)).toEqual([]);
  await iterator.return();
});
