// An iterator whose source is a task, and the idle timeout.

import { Readable } from "node:stream";
import * as kit from "cancelkit";
import {
  blockFor,
  deferred,
  never,
  rejectionOf,
  runOut,
  throwing,
  turn,
  useVirtualTime,
  watch,
} from "../support/async";
import { listenersOn } from "../support/tokens";

const { CancellationToken, delay, TimeoutError, withCancellation, withIdleTimeout } = kit;
const failure = new Error("failed");
const advance = (ms) => jest.advanceTimersByTimeAsync(ms);

let token, cancel, log;
beforeEach(() => {
  useVirtualTime();
  ({ token, cancel } = CancellationToken.create());
  log = [];
});
const expectNothingLeft = () => expect([listenersOn(token), jest.getTimerCount()]).toEqual([0, 0]);

async function collect(iterator, body = () => {}) {
  const items = [];
  for await (const item of iterator) if (await body(items.push(item))) break;
  return items;
}

/** A task that gives an item after each of these waits, and logs how it ends. */
const after = (...waits) =>
  async function* (own) {
    own.onCancellationRequested(() => log.push("cancelled"));
    try {
      for (const ms of waits) yield await (ms === 0 ? ms : delay(ms, own).then(() => ms));
    } finally {
      log.push("closed");
    }
  };

describe.each([
  ["withCancellation", withCancellation],
  ["takeUntilCancelled", kit.takeUntilCancelled],
  ["withIdleTimeout", (source, token) => withIdleTimeout(9000, source, token)],
])("the task of %s", (_name, iterate) => {
  afterEach(expectNothingLeft);

  test("is called once, at the first read, and its items come in order", async () => {
    const task = jest.fn(async () => [1, 2]);
    const iterator = iterate(task, token);
    expect(task).not.toHaveBeenCalled();
    const steps = await Promise.all([iterator.next(), iterator.next(), iterator.next()]);
    expect([steps.map(({ value }) => value), task.mock.calls.length]).toEqual([
      [1, 2, undefined],
      1,
    ]);
  });

  test.each([
    ["the token is cancelled", (iterator) => (cancel(), iterator.next().catch(() => {}))],
    ["the loop is left", (iterator) => iterator.return()],
  ])("is not called if %s first", async (_what, end) => {
    const task = jest.fn();
    await end(iterate(task, token));
    expect(task).not.toHaveBeenCalled();
  });

  test("has its token released at the end of its items", async () => {
    let own;
    expect(await collect(iterate((given) => ((own = given), [1]), token))).toEqual([1]);
    expect([own.isCancellationRequested, own.canBeCancelled]).toEqual([false, false]);
  });

  test("has its token cancelled by a break, before the source is closed", async () => {
    expect(await collect(iterate(after(0, 0), token), () => true)).toEqual([0]);
    expect([log, token.isCancellationRequested]).toEqual([["cancelled", "closed"], false]);
  });

  test("wakes if it is stalled when the reader leaves", async () => {
    const iterator = iterate(after(Infinity), token);
    const read = iterator.next();
    await iterator.return();
    await turn();
    expect([(await read).done, log]).toEqual([true, ["cancelled", "closed"]]);
  });

  test("may answer a break with its cancellation, but not with a failure", async () => {
    const closingWith = (cleanUp) =>
      async function* (own) {
        try {
          yield 1;
        } finally {
          await cleanUp(own);
        }
      };
    const leave = (cleanUp) => collect(iterate(closingWith(cleanUp), token), () => true);
    expect(await leave((own) => delay(5, own))).toEqual([1]);
    await expect(leave(throwing(failure))).rejects.toBe(failure);
  });

  test.each([
    ["throws", throwing(failure)],
    ["rejects", () => Promise.reject(failure)],
    ["gives a source that fails", () => [1, Promise.resolve().then(throwing(failure))]],
  ])("has its token cancelled with the error if it %s", async (_what, open) => {
    let own;
    const loop = collect(iterate((given) => open((own = given)), token));
    expect([await rejectionOf(loop), own.reason]).toEqual([failure, failure]);
  });

  test("that gives no source is a TypeError", async () => {
    const loop = collect(iterate(async () => null, token));
    await expect(loop).rejects.toThrow(/^The result of source must be an iterable.* got null/);
  });

  test("has a source that comes too late closed, unread", async () => {
    const [opening, read] = [deferred(), jest.fn()];
    const loop = watch(collect(iterate(() => opening.promise, token)));
    cancel();
    await turn();
    expect(loop.status).not.toBe("pending");
    const stream = new Readable({ read });
    opening.resolve(stream);
    await turn();
    expect([stream.destroyed, read.mock.calls]).toEqual([true, []]);
  });

  test("has a web stream that comes too late cancelled with the token's error", async () => {
    const [opening, onCancel] = [deferred(), jest.fn()];
    watch(iterate(() => opening.promise, token).next());
    cancel("why");
    opening.resolve(new ReadableStream({ cancel: onCancel }));
    await turn();
    expect(onCancel.mock.calls).toEqual([[token.signal.reason]]);
  });

  test("has a stream closed between reads, and a generator only at the next", async () => {
    const stream = Readable.from([1, 2]);
    const iterators = [iterate(async () => stream, token), iterate(after(0, 0), token)];
    for (const iterator of iterators) await iterator.next();
    cancel();
    await turn();
    expect([stream.destroyed, log]).toEqual([true, ["cancelled"]]);
    await iterators[1].next().catch(() => {});
    await turn();
    expect(log).toEqual(["cancelled", "closed"]);
  });

  test("is not waited for after a cancellation", async () => {
    async function* task() {
      yield await never();
    }
    const loop = watch(collect(iterate(task, token)));
    cancel();
    await turn();
    expect(loop.status).not.toBe("pending");
  });

  test("is a source if it is itself iterable, and so is a result that is also a promise", async () => {
    const iterable = { [Symbol.iterator]: () => [1].values() };
    const task = Object.assign(jest.fn(), iterable);
    expect([await collect(iterate(task, token)), task.mock.calls]).toEqual([[1], []]);
    expect(await collect(iterate(() => Object.assign(never(), iterable), token))).toEqual([1]);
  });
});

describe("withIdleTimeout", () => {
  afterEach(expectNothingLeft);

  test("lets items trickle for longer than the idle time", async () => {
    const { value } = await runOut(collect(withIdleTimeout(50, after(49, 49, 49), token)));
    expect([value, log]).toEqual([[49, 49, 49], ["closed"]]);
  });

  test("throws when a read has waited, and cancels the task with that error", async () => {
    let own;
    const task = (given) => after(30, Infinity)((own = given));
    const loop = watch(collect(withIdleTimeout(50, task, token)));
    await advance(79);
    expect([loop.status, own.timeRemaining]).toEqual(["pending", Infinity]);
    await advance(1);
    expect(loop.error).toBeInstanceOf(TimeoutError);
    expect(loop.error.message).toBe("Timed out after 50 ms of waiting for an item");
    expect(own.reason).toBe(loop.error);
    expect([log, kit.isCancellationOf(loop.error, token)]).toEqual([
      ["cancelled", "closed"],
      false,
    ]);
  });

  test("closes a web stream with that error", async () => {
    const stream = new ReadableStream({ pull: never, cancel: (reason) => void log.push(reason) });
    const { error } = await runOut(collect(withIdleTimeout(50, stream, token)));
    expect(log).toEqual([error]);
  });

  test("counts the opening towards the first read", async () => {
    const task = (own) => delay(30, own).then(() => after(30)(own));
    expect((await runOut(collect(withIdleTimeout(50, task, token)))).error.name).toBe(
      "TimeoutError",
    );
  });

  test("does not count the loop's own time, and has no timer then", async () => {
    const slow = () => (log.push(jest.getTimerCount()), delay(500));
    const { value } = await runOut(collect(withIdleTimeout(50, after(10, 10), token), slow));
    expect([value, log]).toEqual([
      [10, 10],
      [0, 0, "closed"],
    ]);
  });

  test("times each of several pending reads from the item before", async () => {
    const iterator = withIdleTimeout(50, after(40, 40, 60), token);
    const { value } = await runOut(Promise.allSettled([0, 1, 2].map(() => iterator.next())));
    expect(value.map(({ status }) => status)).toEqual(["fulfilled", "fulfilled", "rejected"]);
  });

  test("starts no timer for a read that is still pending after the end", async () => {
    const steps = [{ done: true }, { value: "late" }, never()];
    const source = { [Symbol.asyncIterator]: () => ({ next: async () => steps.shift() }) };
    const iterator = withIdleTimeout(10, source, token);
    await Promise.all([iterator.next(), iterator.next(), iterator.next()].slice(0, 2));
    expectNothingLeft();
  });

  test("passes on the caller's deadline, and reports that one if both have passed", async () => {
    let own;
    const deadline = CancellationToken.timeout(60);
    const loop = watch(collect(withIdleTimeout(50, (given) => ((own = given), never()), deadline)));
    expect(own.timeRemaining).toBe(60);
    blockFor(70);
    await advance(50);
    expect(loop.error).toBe(deadline.reason);
  });

  test("with no time starts nothing, and with Infinity has no timer", async () => {
    const task = jest.fn();
    await expect(withIdleTimeout(0, task, token).next()).rejects.toBeInstanceOf(TimeoutError);
    const endless = withIdleTimeout(Infinity, [never()], token);
    void endless.next();
    expect([task.mock.calls, jest.getTimerCount()]).toEqual([[], 0]);
    await endless.return();
  });
});
