import { CancellationToken, CancellationTokenSource, TimeoutError } from "cancelkit";
import { blockFor, never, turn, useVirtualTime, watch } from "../support/async";
import { editorSource, link, listenersOn } from "../support/tokens";

const { timeout, race, all, create } = CancellationToken;
beforeEach(() => useVirtualTime());

function listenerOn(token) {
  const listener = jest.fn();
  token.onCancellationRequested(listener);
  return listener;
}

test("a deadline cancels with a TimeoutError that gives the duration", () => {
  const { token } = new CancellationTokenSource(250);
  const listener = listenerOn(link(token).token);
  jest.advanceTimersByTime(249);
  expect(listener).not.toHaveBeenCalled();
  jest.advanceTimersByTime(1);
  expect(listener.mock.calls[0][0]).toBe(token.reason);
  expect(token.reason).toBeInstanceOf(TimeoutError);
  expect(token.reason.message).toBe("Timed out after 250 ms");
});

test("a loop that never yields sees a real deadline pass on a linked token", () => {
  jest.useRealTimers();
  const token = race(link(timeout(5)).token);
  const giveUp = Date.now() + 10_000;
  while (!token.isCancellationRequested && Date.now() < giveUp);
  expect(token.reason).toBeInstanceOf(TimeoutError);
});

test("reading runs no listener, and disposing afterwards does not take them away", () => {
  const source = new CancellationTokenSource(10);
  const child = link(source.token);
  const listeners = [listenerOn(source.token), listenerOn(child.token)];
  blockFor(10);
  expect(child.token.isCancellationRequested).toBe(true);
  child.dispose();
  source.dispose();
  for (const listener of listeners) expect(listener).not.toHaveBeenCalled();
  jest.runAllTimers();
  for (const listener of listeners) expect(listener).toHaveBeenCalledTimes(1);
});

test.each([
  ["the token", (token) => token],
  ["a child", (token) => link(token).token],
  ["an all", (token) => all(token)],
])(
  "where the clock ran on and timers stood still, a read of %s brings the listeners",
  (_name, get) => {
    const token = get(timeout(3000));
    const [{ signal }, listener] = [token, listenerOn(token)];
    blockFor(3000);
    expect([token.isCancellationRequested, signal.aborted]).toEqual([true, false]);
    jest.advanceTimersByTime(1);
    expect([signal.aborted, listener.mock.calls.length, jest.getTimerCount()]).toEqual([
      true,
      1,
      0,
    ]);
  },
);

test("cancel() after an unnoticed deadline delivers the deadline, parents first", () => {
  const [parent, log] = [timeout(10), []];
  const child = link(parent);
  child.token.onCancellationRequested((reason) => log.push(`child ${reason.name}`));
  parent.onCancellationRequested(() => log.push("parent"));
  blockFor(10);
  child.cancel("late");
  expect(log).toEqual(["parent", "child TimeoutError"]);
  expect(jest.getTimerCount()).toBe(0);
});

test.each([
  [99, "manual"],
  [100, expect.any(TimeoutError)],
])("with nobody listening, a cancel at %d ms and a deadline at 100 give %p", (at, reason) => {
  const manual = create();
  const token = race(manual.token, timeout(100));
  jest.advanceTimersByTime(at);
  manual.cancel("manual");
  jest.advanceTimersByTime(1000);
  expect(token.reason).toEqual(reason);
});

test("cancelAfter replaces the deadline, and Infinity clears it", () => {
  const source = new CancellationTokenSource();
  const child = link(source.token).token;
  const listener = listenerOn(child);
  for (const ms of [10, 500, Infinity, 20]) {
    source.cancelAfter(ms);
    expect([child.timeRemaining, jest.getTimerCount()]).toEqual([ms, ms === Infinity ? 0 : 1]);
    jest.advanceTimersByTime(9);
  }
  expect(listener).not.toHaveBeenCalled();
  jest.advanceTimersByTime(11);
  expect(listener).toHaveBeenCalledTimes(1);
});

test("cancelAfter's message is the TimeoutError's, and goes with its deadline", () => {
  const [named, renamed] = [new CancellationTokenSource(), new CancellationTokenSource()];
  for (const source of [named, renamed]) source.cancelAfter(10, "The database is slow");
  renamed.cancelAfter(20);
  const listener = listenerOn(link(named.token).token);
  jest.advanceTimersByTime(20);
  expect(listener.mock.calls).toEqual([[new TimeoutError("The database is slow")]]);
  expect(renamed.token.reason.message).toBe("Timed out after 20 ms");
});

test("cancelAfter does not revive a token whose deadline passed unread", () => {
  const source = new CancellationTokenSource(10);
  jest.advanceTimersByTime(10);
  source.cancelAfter(1000);
  expect(source.isCancellationRequested).toBe(true);
});

test("timeRemaining is the nearest deadline of a race and the farthest of an all", () => {
  const [near, far] = [new CancellationTokenSource(100), timeout(300)];
  const [any, every] = [race(far, near.token), all(near.token, far)];
  jest.advanceTimersByTime(40);
  expect([any.timeRemaining, every.timeRemaining]).toEqual([60, 260]);
  near.dispose();
  expect([any.timeRemaining, every.timeRemaining]).toEqual([260, Infinity]);
});

test.each([0, -1, -Infinity])("%d ms has already passed", (ms) => {
  expect(timeout(ms).reason).toBeInstanceOf(TimeoutError);
  expect(new CancellationTokenSource(ms).isCancellationRequested).toBe(true);
});

test("Infinity never passes", () => {
  expect(timeout(Infinity).canBeCancelled).toBe(false);
});

test("a deadline above 2^31 ms waits its full length", () => {
  const listener = listenerOn(timeout(2 ** 32 + 5));
  jest.advanceTimersByTime(2 ** 32 + 4);
  expect(listener).not.toHaveBeenCalled();
  jest.advanceTimersByTime(1);
  expect(listener).toHaveBeenCalledTimes(1);
});

test("a timer exists only while someone listens", async () => {
  const token = link(timeout(100)).token;
  expect(jest.getTimerCount()).toBe(0);
  token.onCancellationRequested(() => {})();
  await turn();
  expect(jest.getTimerCount()).toBe(0);
  const listener = listenerOn(token);
  jest.advanceTimersByTime(100);
  expect(listener).toHaveBeenCalledTimes(1);
});

test.each(["cancel", "dispose"])("%s() clears the timer at once", (method) => {
  const source = new CancellationTokenSource(100);
  listenerOn(source.token);
  source[method]();
  expect(jest.getTimerCount()).toBe(0);
});

test("awaits in a row share one timer", async () => {
  const setTimeout = jest.spyOn(globalThis, "setTimeout");
  using source = new CancellationTokenSource(100);
  for (let step = 0; step < 3; step++) await source.token.racePromise(Promise.resolve());
  expect(setTimeout).toHaveBeenCalledTimes(1);
});

test("fake timers that leave the clock real still fire a deadline, across awaits too", async () => {
  useVirtualTime({ realClock: true });
  const token = timeout(60_000);
  const state = watch(
    token
      .racePromise(new Promise((resolve) => setTimeout(resolve, 40_000)))
      .then(() => token.racePromise(never())),
  );
  await jest.advanceTimersByTimeAsync(60_000);
  expect(state.error).toBeInstanceOf(TimeoutError);
  expect(token.isCancellationRequested).toBe(true);
});

test("a real timer is cleared by the real clearTimeout after fake ones are switched on", () => {
  jest.useRealTimers();
  const clear = jest.spyOn(globalThis, "clearTimeout");
  const source = new CancellationTokenSource(60_000);
  listenerOn(source.token);
  useVirtualTime();
  source.dispose();
  jest.useRealTimers();
  expect(clear).toHaveBeenCalledTimes(1);
});

test.each([33.3, 0.1, 1234.56])(
  "fake timers standing at %d ms fire a deadline on time",
  (start) => {
    jest.advanceTimersByTime(start);
    const [listener, unheard] = [listenerOn(timeout(100)), timeout(100)];
    expect(unheard.timeRemaining).toBe(100);
    jest.advanceTimersByTime(100);
    expect([listener.mock.calls.length, unheard.isCancellationRequested]).toEqual([1, true]);
  },
);

describe("between two awaits", () => {
  let parent, source;
  /** Not in a `beforeEach`, after which too many microtasks pass. */
  function leaveLingering() {
    parent = create();
    source = link(parent.token);
    source.cancelAfter(100);
    source.token.onCancellationRequested(() => {})();
    expect(jest.getTimerCount()).toBe(1);
  }

  test.each([
    ["the token", () => source.token],
    ["a child", () => link(source.token).token],
  ])("a deadline that passes rejects the next race on %s, with no timer", async (_name, get) => {
    leaveLingering();
    const token = get();
    blockFor(100);
    const state = watch(token.racePromise(never()));
    await turn();
    expect([state.error, jest.getTimerCount()]).toEqual([source.token.reason, 0]);
    expect(state.error).toBeInstanceOf(TimeoutError);
  });

  test("so does one that has been seen to pass, on a child that has not been read since", async () => {
    leaveLingering();
    const child = link(source.token).token;
    blockFor(100);
    expect(source.isCancellationRequested).toBe(true);
    const state = watch(child.racePromise(never()));
    await turn();
    expect(state.error).toBeInstanceOf(TimeoutError);
  });

  test("a new deadline is armed for the next listener", () => {
    leaveLingering();
    source.cancelAfter(10);
    const listener = listenerOn(source.token);
    jest.advanceTimersByTime(10);
    expect(listener).toHaveBeenCalledTimes(1);
  });

  test("the parent's cancellation reaches the next listener", async () => {
    leaveLingering();
    const listener = listenerOn(source.token);
    await turn();
    parent.cancel();
    expect([listener.mock.calls.length, jest.getTimerCount()]).toEqual([1, 0]);
  });

  test("the parent counts no listener", () => {
    leaveLingering();
    expect(listenersOn(parent.token)).toBe(0);
  });

  test("a foreign token above has none", async () => {
    const editor = editorSource();
    const child = link(editor.token);
    child.cancelAfter(100);
    await child.token.racePromise(1);
    expect(editor.listeners.size).toBe(0);
  });
});

test("disposing a source whose deadline has passed unheard leaves no timer", () => {
  useVirtualTime();
  const source = new CancellationTokenSource(50);
  source.token.onCancellationRequested(() => {})();
  blockFor(60);
  source.dispose();
  expect(jest.getTimerCount()).toBe(0);
});
