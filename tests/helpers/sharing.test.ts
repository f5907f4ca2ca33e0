import {
  CancellationToken,
  delay,
  latest,
  PromiseCache,
  TaskRegistry,
  withTimeout,
} from "cancelkit";
import {
  catchUncaught,
  deferred,
  never,
  throwing,
  turn,
  useVirtualTime,
  watch,
} from "../support/async";

describe("latest", () => {
  test("a new call cancels the one before, but not one that has finished", async () => {
    const tokens = [];
    const call = latest(async (value, token) => (tokens.push(token), value));
    await call("finished");
    const stale = call("stale");
    expect(await call("fresh")).toBe("fresh");
    await expect(stale).rejects.toThrow("Superseded");
    expect(tokens.map((token) => token.isCancellationRequested)).toEqual([false, true, false]);
  });

  test("a result is not delivered once a newer call has been made", async () => {
    for (let microtasks = 0; microtasks < 6; microtasks++) {
      const call = latest(async (_value, token) => token);
      const first = call(1).catch(() => undefined);
      for (let left = microtasks; left > 0; left--) await null;
      call(2);
      expect((await first)?.isCancellationRequested).not.toBe(true);
    }
  });

  test("debounce runs only the last of a burst, and cancel() clears its timer", async () => {
    useVirtualTime();
    const fn = jest.fn();
    const call = latest((text) => fn(text, performance.now()), { debounce: 10 });
    for (const text of ["c", "ca", "cat"]) {
      call(text);
      await jest.advanceTimersByTimeAsync(6);
    }
    await jest.advanceTimersByTimeAsync(4);
    call("cats");
    call.cancel();
    expect([fn.mock.calls, jest.getTimerCount()]).toEqual([[["cat", 22]], 0]);
  });

  test("with ifCancelled, a call that is cancelled in any way resolves with its answer", async () => {
    const parent = CancellationToken.create();
    const ifCancelled = async (name) => `no ${name}`;
    const call = latest((_name, token) => delay(Infinity, token), { ifCancelled }, parent.token);
    const calls = [call("superseded"), call("cancelled")];
    call.cancel();
    calls.push(call("orphaned"));
    parent.cancel();
    calls.push(call("late"));
    expect(await Promise.all(calls)).toEqual([
      "no superseded",
      "no cancelled",
      "no orphaned",
      "no late",
    ]);
  });

  test("ifCancelled hides no other error, nor its own", async () => {
    const ifCancelled = throwing(new Error("its own"));
    const call = latest((task, token) => task(token), { ifCancelled });
    expect(await call(() => "value")).toBe("value");
    await expect(call(throwing(new Error("failed")))).rejects.toThrow("failed");
    await expect(call((token) => withTimeout(0, never, token))).rejects.toThrow("Timed out");
    await expect(call(() => delay(1, CancellationToken.Cancelled))).rejects.toThrow("cancelled");
    await expect(call(() => call.cancel())).rejects.toThrow("its own");
    expect(() => latest(never, { ifCancelled: null })).toThrow(/^options.ifCancelled must be/);
  });

  test("a call made by a superseded call's listener is the newest", async () => {
    let inner;
    const call = latest((name, token) => {
      if (name === "first") token.onCancellationRequested(() => (inner = call("inner")));
      return delay(1, token).then(() => name);
    });
    call("first");
    await expect(call("second")).rejects.toThrow("Superseded");
    expect(await inner).toBe("inner");
  });
});

describe("TaskRegistry", () => {
  let registry, events;
  beforeEach(() => {
    [registry, events] = [new TaskRegistry(), []];
    registry.onChange(({ type, key }) => events.push(`${type} ${key}`));
  });

  test("each run starts, and then is cancelled or finishes", async () => {
    const { token, cancel } = CancellationToken.create();
    registry.run("a", never);
    registry.run("b", never, token);
    const done = registry.run("a", throwing("failed"));
    cancel();
    expect([registry.keys(), registry.has("b")]).toEqual([["a"], false]);
    await expect(done).rejects.toBe("failed");
    expect(events).toEqual(["start a", "start b", "cancel a", "start a", "cancel b", "finish a"]);
    expect(registry.keys()).toEqual([]);
  });

  test("cancel and cancelAll pass their reasons, and leave it usable", async () => {
    const runs = ["a", "b", "c"].map((key) => registry.run(key, never).catch((e) => e.reason));
    expect([registry.cancel("a", "one"), registry.cancel("a")]).toEqual([true, false]);
    registry.cancelAll("all");
    expect(registry.keys()).toEqual([]);
    expect(await Promise.all(runs)).toEqual(["one", "all", "all"]);
    expect(await registry.run("a", () => "again")).toBe("again");
  });

  test("a run with a cancelled token leaves the running one alone", () => {
    registry.run("a", never);
    registry.run("a", never, CancellationToken.Cancelled);
    expect(events).toEqual(["start a"]);
  });

  test("listeners see one order, whatever they throw, change or unregister", () => {
    const [uncaught, later] = [catchUncaught(), []];
    const unregister = registry.onChange(() => {
      unregister();
      registry.cancel("a");
      throw "boom";
    });
    registry.onChange(({ type, key }) => later.push(`${type} ${key}`));
    const task = jest.fn();
    registry.run("a", task);
    expect([events, later, uncaught]).toEqual([["start a", "cancel a"], events, ["boom"]]);
    expect(task).not.toHaveBeenCalled();
  });
});

describe("PromiseCache", () => {
  let cache, fills;
  const fill = (token) => fills[fills.push({ token, ...deferred() }) - 1].promise;
  beforeEach(() => ([cache, fills] = [new PromiseCache(), []]));

  test("one caller's cancellation spoils nothing for another, and undefined is kept", async () => {
    const { token, cancel } = CancellationToken.create();
    const [leaves, stays] = [watch(cache.get("k", fill, token)), cache.get("k", fill)];
    cancel();
    fills[0].resolve(undefined);
    expect([await stays, await cache.get("k", fill)]).toEqual([undefined, undefined]);
    expect([leaves.status, fills.length, cache.has("k")]).toEqual(["rejected", 1, true]);
  });

  test.each([
    ["the last caller leaves", (cancel) => cancel()],
    ["it is deleted", () => expect(cache.delete("k")).toBe(true)],
    ["the cache is cleared", () => cache.clear()],
  ])("when %s the fill is cancelled at once, and cannot overwrite the next", async (_name, end) => {
    const { token, cancel } = CancellationToken.create();
    const old = watch(cache.get("k", fill, token));
    end(cancel);
    expect([fills[0].token.isCancellationRequested, cache.has("k")]).toEqual([true, false]);
    const fresh = cache.get("k", fill);
    fills[1].resolve("new");
    await fresh;
    fills[0].resolve("old");
    await turn();
    expect([old.error.name, await cache.get("k", fill)]).toEqual(["AbortError", "new"]);
  });

  test("a failure is not kept, and a value is kept until deleted", async () => {
    await expect(cache.get("k", throwing("failed"))).rejects.toBe("failed");
    expect([await cache.get("k", () => 1), await cache.get("k", () => 2)]).toEqual([1, 1]);
    expect([cache.delete("k"), cache.delete("k")]).toEqual([true, false]);
    await cache.get("k", () => 3);
    cache.clear();
    expect(cache.has("k")).toBe(false);
  });

  test("a store that throws rejects the callers", async () => {
    const store = Object.assign(new Map(), { set: throwing("full") });
    await expect(new PromiseCache({ store }).get("k", () => 1)).rejects.toBe("full");
  });
});

test("a registry's listener that is unregistered during an announcement does not run", async () => {
  const [registry, second] = [new TaskRegistry(), jest.fn()];
  registry.onChange(() => unregister());
  const unregister = registry.onChange(second);
  await registry.run("key", () => {});
  expect(second).not.toHaveBeenCalled();
});
