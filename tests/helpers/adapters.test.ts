import { EventEmitter, getEventListeners } from "node:events";
import { Readable } from "node:stream";
import * as kit from "cancelkit";
import {
  blockFor,
  never,
  rejectionOf,
  runOut,
  throwing,
  turn,
  useVirtualTime,
} from "../support/async";
import { listenersOn } from "../support/tokens";

const { CancellationToken, fromCallback, takeUntilCancelled, waitForEvent, withCancellation } = kit;
const failure = new Error("failed");
let token, cancel;
beforeEach(() => ({ token, cancel } = CancellationToken.create()));
afterEach(() => expect(listenersOn(token)).toBe(0));

describe("fromCallback", () => {
  describe.each([
    ["inside start", (action) => action()],
    ["later", (action) => setImmediate(action)],
  ])("settled %s", (_when, schedule) => {
    test.each([
      ["resolve", (resolve, reject) => (resolve(1), reject(2), resolve(3))],
      ["reject", (resolve, reject) => (reject(2), resolve(never()))],
      ["cancellation", (resolve) => (cancel(), resolve(Promise.reject(failure)))],
    ])("by %s cleans up once, before the caller resumes", async (_name, settle) => {
      const log = [];
      const start = (...settlers) => (schedule(() => settle(...settlers)), () => log.push("clean"));
      await fromCallback(start, token)
        .finally(() => log.push("resume"))
        .catch(() => {});
      await turn();
      expect(log).toEqual(["clean", "resume"]);
    });
  });

  test("a value that came before the cancellation is kept", async () => {
    let settle;
    const result = fromCallback((resolve) => void (settle = resolve), token);
    settle("value");
    cancel();
    expect(await result).toBe("value");
  });

  test.each([
    ["a cleanup that throws", (resolve) => (resolve(), throwing(failure))],
    ["an async start that throws", async () => throwing(failure)()],
  ])("%s rejects", async (_name, start) => {
    await expect(fromCallback(start, token)).rejects.toBe(failure);
  });
});

describe("waitForEvent", () => {
  test("gives an EventTarget's event", async () => {
    const [target, event] = [new EventTarget(), new Event("done")];
    const result = waitForEvent(target, "done", token);
    target.dispatchEvent(event);
    expect(await result).toBe(event);
    expect(getEventListeners(target, "done")).toEqual([]);
  });

  const eventSource = (readyState) => ({ withCredentials: false, CONNECTING: 0, readyState });

  test.each([
    ["rejected", "load", "an image", {}],
    ["rejected", "open", "a WebSocket", { CONNECTING: 0, readyState: 0 }],
    ["rejected", "open", "an EventSource that has given up", eventSource(2)],
    ["fulfilled", "open", "an EventSource that connects again", eventSource(0)],
    ["fulfilled", "close", "a WebSocket", {}],
    ["fulfilled", "loadend", "a request", {}],
    ["fulfilled", "error", "anything", {}],
    [
      "fulfilled",
      "load",
      "a window",
      {
        get self() {
          return this;
        },
      },
    ],
  ])("an error event leaves it %s for the %s of %s", async (status, name, _kind, fields) => {
    const target = Object.defineProperties(
      new EventTarget(),
      Object.getOwnPropertyDescriptors(fields),
    );
    const [result, error] = [
      Promise.allSettled([waitForEvent(target, name, token)]),
      new Event("error"),
    ];
    target.dispatchEvent(error);
    target.dispatchEvent(new Event(name));
    const [outcome] = await result;
    expect([outcome.status, outcome.value?.type ?? outcome.reason.cause]).toEqual([
      status,
      status === "rejected" ? error : name,
    ]);
    expect(getEventListeners(target, "error")).toEqual([]);
  });

  test.each([
    ["done", "done", "fulfilled"],
    ["done", "error", "rejected"],
    ["error", "error", "fulfilled"],
  ])(
    "waiting for an emitter's %s, %s leaves it %s with the first argument",
    async (name, emitted, status) => {
      const emitter = new EventEmitter();
      const result = Promise.allSettled([waitForEvent(emitter, name, token)]);
      emitter.emit(emitted, "first", "second");
      expect(Object.values((await result)[0])).toEqual([status, "first"]);
      expect(emitter.eventNames()).toEqual([]);
    },
  );
});

describe.each([
  ["withCancellation", withCancellation, "AbortError"],
  ["takeUntilCancelled", takeUntilCancelled, undefined],
])("%s", (_name, iterate, endOnCancel) => {
  /** Gives 1 and 2, and then does what `last` does. */
  function sourceOf(last, close = async () => ({ done: true })) {
    const values = [1, 2];
    const next = async () => (values.length > 0 ? { value: values.shift() } : last());
    const source = { next: jest.fn(next), return: jest.fn(close) };
    return Object.assign(source, { [Symbol.asyncIterator]: () => source });
  }

  async function loop(source, body = () => {}) {
    const values = [];
    try {
      for await (const value of iterate(source, token)) if (body(values.push(value))) break;
      return [values, undefined];
    } catch (error) {
      return [values, error.name];
    }
  }

  const stallAndCancel = () => (setImmediate(cancel), never());

  test.each([
    ["the end", () => ({ done: true }), undefined, [[1, 2], undefined], 0],
    ["a failing source", throwing(failure), undefined, [[1, 2], "Error"], 0],
    ["break", never, () => true, [[1], undefined], 1],
    ["a throw in the loop", never, throwing(failure), [[1], "Error"], 1],
    ["a cancellation in a stalled read", stallAndCancel, undefined, [[1, 2], endOnCancel], 1],
    ["a cancellation in the loop", never, () => cancel(), [[1], endOnCancel], 1],
    ["a cancellation and a break", never, () => !cancel(), [[1], undefined], 1],
  ])("leaving by %s", async (_way, last, body, outcome, closes) => {
    const source = sourceOf(last);
    expect(await loop(source, body)).toEqual(outcome);
    expect(source.return).toHaveBeenCalledTimes(closes);
  });

  test("a cancelled token closes the source unread", async () => {
    const source = sourceOf(never);
    cancel();
    expect(await loop(source)).toEqual([[], endOnCancel]);
    expect([source.next.mock.calls.length, source.return.mock.calls.length]).toEqual([0, 1]);
  });

  test("an error from closing reaches a break, and is abandoned after a cancellation", async () => {
    const close = throwing(new RangeError());
    expect(await loop(sourceOf(never, close), () => true)).toEqual([[1], "RangeError"]);
    expect(await loop(sourceOf(stallAndCancel, close))).toEqual([[1, 2], endOnCancel]);
  });

  test("a cancellation ends the wait for a source that stalls while closing", async () => {
    expect(await loop(sourceOf(never, stallAndCancel), () => true)).toEqual([[1], undefined]);
  });

  test("return() ends a stalled read", async () => {
    const iterator = iterate(
      (async function* () {
        yield await never();
      })(),
      token,
    );
    const read = iterator.next();
    await iterator.return();
    expect([(await read).done, (await iterator.next()).done]).toEqual([true, true]);
  });

  test.each([
    ["stalls", stallAndCancel, endOnCancel],
    ["rejects", () => Promise.reject(failure), "Error"],
  ])("a plain generator is closed when a promise of its %s", async (_what, last, end) => {
    const closed = jest.fn();
    function* generate() {
      try {
        yield* [1, Promise.resolve(2)];
        yield last();
      } finally {
        closed();
      }
    }
    expect(await loop(generate())).toEqual([[1, 2], end]);
    expect(closed).toHaveBeenCalledTimes(1);
  });
});

test("the cancellation is thrown once, and the iterator is then done", async () => {
  const iterator = withCancellation([1], CancellationToken.Cancelled);
  await rejectionOf(iterator.next());
  expect((await iterator.next()).done).toBe(true);
});

describe("an iterator that is dropped between reads", () => {
  async function* count() {
    for (let value = 0; ; value++) yield value;
  }

  test.each([withCancellation, takeUntilCancelled])(
    "is not held by its token: %p",
    async (iterate) => {
      for (const source of [count(), [1, 2]]) await iterate(source, token).next();
      expect(listenersOn(token)).toBe(0);
    },
  );

  test("leaves nothing on a signal", async () => {
    const { signal } = new AbortController();
    await withCancellation(count(), signal).next();
    expect(getEventListeners(signal, "abort")).toEqual([]);
  });

  test("is held if its source is a stream, which the cancellation closes", async () => {
    const stream = Readable.from(count());
    await withCancellation(stream, token).next();
    cancel();
    await turn();
    expect(stream.destroyed).toBe(true);
  });
});

test("under a deadline a loop keeps its place among the token's waiters", async () => {
  useVirtualTime();
  const [timeout, order] = [CancellationToken.timeout(50), []];
  const [first, second] = [withCancellation([1, never()], timeout), CancellationToken.timeout(50)];
  await first.next();
  const later = second.racePromise(never()).then(undefined, () => order.push("later"));
  await jest.advanceTimersByTimeAsync(10);
  await runOut(Promise.all([later, first.next().catch(() => order.push("loop"))]));
  expect(order).toEqual(["loop", "later"]);
});

test("leaving a loop runs no listener of a deadline that still waits for its timer", async () => {
  useVirtualTime();
  const [timeout, listener] = [CancellationToken.timeout(50), jest.fn()];
  timeout.onCancellationRequested(listener);
  const iterator = withCancellation([1, 2], timeout);
  await iterator.next();
  blockFor(60);
  await iterator.return();
  expect(listener).not.toHaveBeenCalled();
});
