// A long loop below a signal stays linked to it between reads. Nothing may show that.

import { getEventListeners } from "node:events";
import {
  CancellationToken,
  CancellationTokenSource,
  TimeoutError,
  withCancellation,
} from "cancelkit";
import {
  blockFor,
  deferred,
  never,
  rejectionOf,
  throwing,
  turn,
  useVirtualTime,
} from "../support/async";
import { collect } from "../support/memory";
import { link, listenersOn } from "../support/tokens";

const failure = new Error("failed");

async function* generator(...reads) {
  for (const read of reads) yield read();
}

describe.each([1, 40])("after %d reads, the next", (count) => {
  let source;
  async function afterFirst(...reads) {
    source = link(new AbortController().signal);
    const items = withCancellation(
      generator(...Array(count).fill(() => 1), ...reads),
      source.token,
    );
    for (let left = count; left > 0; left--) await items.next();
    return items;
  }

  test("listens only while it is pending", async () => {
    const gate = deferred();
    const step = (await afterFirst(() => gate.promise)).next();
    expect(listenersOn(source.token)).toBe(1);
    gate.resolve(2);
    expect([(await step).value, listenersOn(source.token)]).toEqual([2, 0]);
  });

  test("does not start once the token is cancelled", async () => {
    const read = jest.fn();
    const items = await afterFirst(read);
    source.cancel("Stop");
    expect((await rejectionOf(items.next())).reason).toBe("Stop");
    expect(read).not.toHaveBeenCalled();
  });

  test("is ended by a cancellation, and so is one behind it", async () => {
    const items = await afterFirst(never, never);
    const [second, third] = [items.next(), items.next()];
    source.cancel("Stop");
    expect([(await rejectionOf(second)).reason, (await third).done]).toEqual(["Stop", true]);
  });

  test.each([
    ["an item", () => 2],
    ["a failure", throwing(failure)],
  ])(
    "gives the timeout that passed before %s came, with its timer still to fire",
    async (_name, end) => {
      useVirtualTime();
      const items = await afterFirst(() => Promise.resolve().then(() => (blockFor(20), end())));
      source.cancelAfter(10);
      expect(await rejectionOf(items.next())).toBeInstanceOf(TimeoutError);
    },
  );

  test("gives the timeout that passed while it began, and waits for no timer", async () => {
    useVirtualTime();
    const items = await afterFirst(() => (blockFor(20), never()));
    source.cancelAfter(10);
    expect(await rejectionOf(items.next())).toBeInstanceOf(TimeoutError);
  });

  test("gives the source's own failure", async () => {
    expect(await rejectionOf((await afterFirst(throwing(failure))).next())).toBe(failure);
  });
});

test("loops that were cancelled on one shared read leave one `then` on it", async () => {
  const shared = { then: jest.fn() };
  for (let loop = 0; loop < 3; loop++) {
    const [source, steps] = [new CancellationTokenSource(), [{ value: 1 }, shared]];
    const queue = { [Symbol.asyncIterator]: () => ({ next: () => steps.shift() }) };
    const items = withCancellation(queue, source.token);
    await items.next();
    const step = items.next();
    source.cancel();
    await rejectionOf(step);
  }
  expect(shared.then).toHaveBeenCalledTimes(1);
});

test.each([
  ["a signal", (signal) => signal],
  ["an all", (signal) => CancellationToken.all(signal, CancellationToken.timeout(9000))],
  [
    "a deadline that was cleared",
    (signal, source = link(signal)) => (
      source.cancelAfter(9000),
      source.cancelAfter(Infinity),
      source.token
    ),
  ],
])("an iterator that is dropped below %s leaves no listener", async (_name, tokenBelow) => {
  const { signal } = new AbortController();
  const iterator = withCancellation(
    (async function* () {
      yield* [1, 2, 3];
    })(),
    tokenBelow(signal),
  );
  for (const item of [1, 2]) {
    expect((await iterator.next()).value).toBe(item);
    await turn();
    expect(getEventListeners(signal, "abort")).toEqual([]);
  }
});

test("a long loop listens to a signal once, until it ends or is dropped and collected", async () => {
  const { signal } = new AbortController();
  const count = () => getEventListeners(signal, "abort").length;
  async function start() {
    const items = withCancellation(Array(2000).fill(0), signal);
    for (let left = 1000; left > 0; left--) await items.next();
    return items;
  }
  const kept = await start();
  await collect();
  expect(count()).toBe(1);
  await kept.return();
  expect(count()).toBe(0);
  await start().then(() => {});
  await collect().then(collect);
  expect(count()).toBe(0);
});
