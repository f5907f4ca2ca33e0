// KeyedLimiter, the options of PromiseCache, and the order of whenIdle.

import * as kit from "cancelkit";
import { rejectionOf, runOut, throwing, turn, useVirtualTime, watch } from "../support/async";

const { CancellationToken, delay, failuresOf, PromiseCache } = kit;
const rollbackFailed = new Error("The rollback failed");
beforeEach(() => useVirtualTime());

test("a KeyedLimiter limits each key by itself, in order, also after the key has been idle", async () => {
  const limiter = new kit.KeyedLimiter(2);
  const start = (key) =>
    limiter.run(key, (token, at = performance.now()) => delay(10, token).then(() => key + at));
  const round = () => runOut(Promise.all([..."aabaa"].map(start)));
  expect((await round()).value).toEqual(["a0", "a0", "b0", "a10", "a10"]);
  expect((await round()).value).toEqual(["a20", "a20", "b20", "a30", "a30"]);
});

describe("limiter.whenIdle", () => {
  test.each([
    ["succeeds", () => delay(1)],
    ["fails", () => delay(1).then(throwing(rollbackFailed))],
  ])("resumes after the caller of a last task that %s", async (_how, job) => {
    const [limiter, save] = [new kit.Limiter(1), jest.fn()];
    for (let i = 0; i < 3; i++) limiter.run(job).then(save, save);
    expect((await runOut(limiter.whenIdle().then(() => save.mock.calls.length))).value).toBe(3);
  });

  test("is not held up by a loop that runs one task after another", async () => {
    const limiter = new kit.Limiter(1);
    void (async () => {
      for (let i = 0; i < 5; i++) await limiter.run(() => delay(10));
    })();
    expect((await runOut(limiter.whenIdle().then(() => performance.now()))).value).toBe(10);
  });
});

test("with keep: false, a cache shares a running load and stores nothing", async () => {
  const [store, fill] = [new Map(), jest.fn(() => delay(1).then(() => fill.mock.calls.length))];
  const cache = new PromiseCache({ keep: false, store });
  const twice = () => runOut(Promise.all([cache.get(1, fill), cache.get(1, fill)]));
  expect([(await twice()).value, cache.has(1), (await twice()).value, store.size]).toEqual([
    [1, 1],
    false,
    [2, 2],
    0,
  ]);
});

describe("with waitForCleanup", () => {
  let cache, log;
  beforeEach(() => ([cache, log] = [new PromiseCache({ waitForCleanup: true }), []]));
  const untidy = (token) =>
    delay(Infinity, token).finally(() => delay(10).then(throwing(rollbackFailed)));
  const fresh = () => (log.push(performance.now()), "fresh");
  function caller(fill) {
    const { token, cancel } = CancellationToken.create();
    return { token, cancel, state: watch(cache.get(1, fill, token)) };
  }

  test("only the last caller to leave waits, and carries the failure", async () => {
    const [last, other] = [caller(untidy), caller(untidy)];
    other.cancel();
    last.cancel();
    await turn();
    expect([other.state.status, last.state.status, cache.has(1)]).toEqual([
      "rejected",
      "pending",
      false,
    ]);
    await jest.runAllTimersAsync();
    expect([other, last].map(({ state, token }) => failuresOf(state.error, token))).toEqual([
      [],
      [rollbackFailed],
    ]);
  });

  test("one new load starts when the old has ended, and who waits for that can leave at once", async () => {
    caller(untidy).cancel();
    const [leaving, ...staying] = [caller(fresh), caller(fresh), caller(fresh)];
    leaving.cancel();
    await turn();
    expect([leaving.state.status, await cache.get(2, () => "another key")]).toEqual([
      "rejected",
      "another key",
    ]);
    await jest.runAllTimersAsync();
    expect([log, staying.map(({ state }) => state.value)]).toEqual([[10], ["fresh", "fresh"]]);
  });

  test("a value that comes anyway goes to that caller, and is not kept", async () => {
    const last = caller(() => delay(10).then(() => "late"));
    last.cancel();
    await jest.runAllTimersAsync();
    expect([last.state.value, cache.has(1)]).toEqual(["late", false]);
  });

  test.each(["delete", "clear"])(
    "%s gives no stale value, and loses no failure",
    async (method) => {
      const ended = [cache.get(1, () => delay(10).then(() => "stale")), cache.get(2, untidy)].map(
        rejectionOf,
      );
      for (const key of [1, 2]) cache[method](key);
      await runOut(cache.get(1, fresh));
      const [stale, failed] = await Promise.all(ended);
      expect([kit.isCancellation(stale), failed.suppressed, log]).toEqual([
        true,
        [rollbackFailed],
        [10],
      ]);
    },
  );
});
