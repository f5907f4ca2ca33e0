import { setTimeout } from "node:timers/promises";
import { CancellationToken, CancellationTokenSource } from "cancelkit";
import { blockFor, deferred, never } from "../support/async";
import { bytesKept, collect, survivorsOf } from "../support/memory";
import { link } from "../support/tokens";

const nothing = () => {};

describe("under 8 bytes an operation are kept", () => {
  const { token } = new CancellationTokenSource();
  const { signal } = new AbortController();
  const forever = never();
  // Made inside a test: Node's async hooks, which Jest turns on by then, cannot mark it once frozen.
  let frozen;
  const thenable = { then: (resolve) => forever.then(resolve) };

  function abandon(work) {
    const source = new CancellationTokenSource();
    const race = source.token.racePromise(work, () => source).catch(nothing);
    source.cancel("done");
    return race;
  }

  test.each([
    ["forgotten linked children", () => link(token).token.isCancellationRequested],
    ["forgotten children of a signal", () => link(signal).token.isCancellationRequested],
    ["forgotten combinations", () => CancellationToken.all(CancellationToken.race(token), token)],
    [
      "children once listened to",
      () => link(token, signal).token.onCancellationRequested(nothing)(),
    ],
    ["unused timeouts", () => CancellationToken.timeout(3_600_000)],
    ["timeouts once raced", () => CancellationToken.timeout(3_600_000).racePromise(1)],
    [
      "forgotten children with a deadline, once raced",
      (_i, child = link(token)) => (child.cancelAfter(3_600_000), child.token.racePromise(1)),
    ],
    ["listeners on one token", () => token.onCancellationRequested(() => {})()],
    ["listeners left on None", () => CancellationToken.None.onCancellationRequested(() => {})],
    ["races on one token", (i) => token.racePromise(Promise.resolve(i))],
    ["races on one endless promise", () => abandon(forever)],
    ["races on one endless frozen promise", () => abandon((frozen ??= Object.freeze(never())))],
    ["races on one endless thenable", () => abandon(thenable)],
  ])("for %s", async (_name, operation) => {
    expect(await bytesKept(operation)).toBeLessThan(8);
  });

  test("for races on one endless promise that are all pending together", async () => {
    const promise = never();
    const before = await collect();
    await (async () => {
      const source = new CancellationTokenSource();
      const races = Array.from({ length: 100_000 }, () =>
        link(source.token).token.racePromise(promise),
      );
      source.cancel();
      await Promise.allSettled(races);
    })();
    expect(((await collect()) - before) / 100_000).toBeLessThan(8);
    expect(promise).toBeDefined();
  });
});

test("a disposed child whose signal was read is collected", async () => {
  const { token } = new CancellationTokenSource();
  const signal = (() => {
    using child = link(token);
    return new WeakRef(child.token.signal);
  })();
  expect([await survivorsOf([signal]), token.canBeCancelled]).toEqual([[], true]);
});

test("a kept unregister function does not keep its listener", async () => {
  const { token } = new CancellationTokenSource();
  const listener = new WeakRef(() => {});
  const unregister = token.onCancellationRequested(listener.deref());
  unregister();
  expect([await survivorsOf([listener]), typeof unregister]).toEqual([[], "function"]);
});

describe("collection loses no cancellation", () => {
  const below = (token) => CancellationToken.race(link(link(token).token).token);

  test.each([
    [() => new CancellationTokenSource(), "token", "cancel"],
    [() => new AbortController(), "signal", "abort"],
  ])("from %s, where only a listener, a signal or a race is kept", async (make, token, cancel) => {
    const [root, listener] = [make(), jest.fn()];
    below(root[token]).onCancellationRequested(listener);
    const { signal } = below(root[token]);
    const race = below(root[token]).racePromise(never());
    await collect();
    root[cancel]("why");
    expect([listener.mock.calls, signal.reason.reason]).toEqual([[["why"]], "why"]);
    await expect(race).rejects.toThrow("why");
  });

  test.each([CancellationToken, AbortSignal])("from a timeout that nobody keeps", async (maker) => {
    const aborted = deferred();
    // The clock stands still until the signal is listened to.
    blockFor(0);
    below(maker.timeout(300)).signal.addEventListener("abort", (event) =>
      aborted.resolve(event.target.reason.name),
    );
    jest.restoreAllMocks();
    await collect();
    const lost = setTimeout(10_000, "lost", { ref: false });
    expect(await Promise.race([aborted.promise, lost])).toBe("TimeoutError");
  });
});
