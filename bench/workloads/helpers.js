// Each helper beside the packages that do its job, with a token or signal that could be cancelled.

import assert from "node:assert/strict";
import { kit } from "../kit.js";

const { token } = new kit.CancellationTokenSource();
const { signal } = new AbortController();
const ITEMS = Array.from({ length: 1000 }, (_, index) => index);
const echo = async (value) => value;

/** Turns a round that gives `expected` into a workload. */
const repeat = (expected, round) => async (count) => {
  for (let i = 0; i < count; i++) assert.equal(await round(), expected);
};
const together = (size, start) =>
  repeat(size, async () => {
    const results = [];
    while (results.length < size) results.push(start(results.length));
    return (await Promise.all(results)).length;
  });

async function* source(items = ITEMS) {
  for (const item of items) yield item;
}

function iterating(wrap, size = ITEMS.length) {
  const items = ITEMS.slice(0, size);
  return repeat(size - 1, async () => {
    let last;
    for await (last of wrap(source(items)));
    return last;
  });
}

/** Its body waits for a turn of the event loop after each item. */
function iteratingSlowly(wrap, size) {
  const items = ITEMS.slice(0, size);
  return repeat(size - 1, async () => {
    let last;
    for await (last of wrap(source(items))) await new Promise(setImmediate);
    return last;
  });
}

/** A loop of `size` items under `ours`, beside abortable-iterator under the signal. */
const loop = (name, ours, size, run = iterating) => ({
  name,
  operations: size,
  contenders: {
    cancelkit: () => run((items) => kit.withCancellation(items, ours), size),
    async "abortable-iterator"() {
      const { abortableSource } = await import("abortable-iterator");
      return run((items) => abortableSource(items, signal), size);
    },
  },
});

/** A controller that a timer or the application's signal aborts. Its own signal is made only if it is read. */
async function timeoutByHand(ms, task) {
  signal.throwIfAborted();
  const controller = new AbortController();
  const abort = () => controller.abort(signal.reason);
  const timer = setTimeout(abort, ms);
  signal.addEventListener("abort", abort);
  try {
    return await task(controller);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", abort);
  }
}

/** A timer and a race for each read. It checks the signal between reads, and hears it during one. */
function idleByHand(ms, source, signal) {
  let fail;
  const onAbort = () => fail?.(signal.reason);
  signal.addEventListener("abort", onAbort);
  const iterator = {
    [Symbol.asyncIterator]: () => iterator,
    async next() {
      signal.throwIfAborted();
      const stopped = new Promise((_, reject) => (fail = reject));
      const timer = setTimeout(() => fail(new Error("It stalled")), ms);
      try {
        const step = await Promise.race([source.next(), stopped]);
        if (step.done) signal.removeEventListener("abort", onAbort);
        return step;
      } finally {
        clearTimeout(timer);
      }
    },
  };
  return iterator;
}

/** A set of promises to drain, and a controller for each task that is linked to the application's. */
function spawnByHand(running, task) {
  signal.throwIfAborted();
  const controller = new AbortController();
  const abort = () => controller.abort(signal.reason);
  signal.addEventListener("abort", abort);
  const result = task(controller.signal);
  const end = () => (running.delete(result), signal.removeEventListener("abort", abort));
  running.add(result);
  result.then(end, (error) => (end(), console.error(error)));
  return result;
}

const increment = (value) => value + 1;
const threeSteps = (promise) => promise.then(increment).then(increment).then(increment);

/** The peers know no tokens. This is the cheapest way to tie their chains to one and let go again. */
function chaining(makePromise) {
  return together(100, async (value) => {
    const chain = threeSteps(makePromise(value));
    const unregister = token.onCancellationRequested(() => chain.cancel());
    try {
      return await chain;
    } finally {
      unregister();
    }
  });
}

const nothing = () => {};

export default [
  {
    name: "withTimeout, 100 at once",
    operations: 100,
    contenders: {
      cancelkit: () => together(100, (value) => kit.withTimeout(30_000, echo(value), token)),
      async "p-timeout"() {
        const { default: pTimeout } = await import("p-timeout");
        (await import("node:events")).setMaxListeners(0, signal);
        return together(100, (value) => pTimeout(echo(value), { milliseconds: 30_000, signal }));
      },
    },
  },
  {
    name: "Limiter, a job among 1,000",
    operations: 1000,
    contenders: {
      cancelkit() {
        const limiter = new kit.Limiter(10);
        return together(1000, (value) => limiter.run(() => echo(value), token));
      },
      // It cannot take a job out of its queue, so each job checks the signal when its turn comes.
      async "p-limit"() {
        const limit = (await import("p-limit")).default(10);
        return together(1000, (value) => limit(() => (signal.throwIfAborted(), echo(value))));
      },
    },
  },
  {
    name: "mapConcurrent, an item among 1,000",
    operations: 1000,
    contenders: {
      cancelkit: () =>
        repeat(
          999,
          async () => (await kit.mapConcurrent(ITEMS, echo, { concurrency: 10 }, token))[999],
        ),
      async "p-map"() {
        const { default: pMap } = await import("p-map");
        return repeat(999, async () => (await pMap(ITEMS, echo, { concurrency: 10, signal }))[999]);
      },
    },
  },
  loop("withCancellation, an item among 1,000", token, 1000),
  loop("withCancellation, below a signal", signal, 1000),
  loop("withCancellation, below a signal, among 5", signal, 5),
  loop("withCancellation, below a signal, in a loop that waits", signal, 100, iteratingSlowly),
  {
    name: "mapConcurrent of a generator, below a signal",
    operations: 1000,
    contenders: {
      cancelkit: () =>
        repeat(
          999,
          async () => (await kit.mapConcurrent(source(), echo, { concurrency: 10 }, signal))[999],
        ),
      async "p-map"() {
        const { default: pMap } = await import("p-map");
        return repeat(
          999,
          async () => (await pMap(source(), echo, { concurrency: 10, signal }))[999],
        );
      },
    },
  },
  {
    name: "runWithTimeout, below a signal",
    operations: 1,
    contenders: {
      cancelkit: () => repeat(1, () => kit.runWithTimeout(30_000, () => echo(1), signal)),
      "by hand": () => repeat(1, () => timeoutByHand(30_000, () => echo(1))),
      async "p-timeout"() {
        const { default: pTimeout } = await import("p-timeout");
        return repeat(1, () => pTimeout(echo(1), { milliseconds: 30_000, signal }));
      },
    },
  },
  {
    name: "withIdleTimeout, an item among 1,000",
    needs: "withIdleTimeout",
    operations: 1000,
    contenders: {
      cancelkit: () => iterating((source) => kit.withIdleTimeout(30_000, () => source, token)),
      "by hand": () => iterating((source) => idleByHand(30_000, source, signal)),
    },
  },
  {
    name: "spawn, 100 at once",
    needs: "TaskSupervisor",
    operations: 100,
    contenders: {
      cancelkit() {
        const supervisor = new kit.TaskSupervisor({ onError: console.error });
        return together(100, (value) => supervisor.spawn(() => echo(value)));
      },
      async "by hand"() {
        const running = new Set();
        (await import("node:events")).setMaxListeners(0, signal);
        return together(100, (value) => spawnByHand(running, () => echo(value)));
      },
    },
  },
  {
    name: "a three-step chain, 100 at once",
    operations: 100,
    contenders: {
      cancelkit: () => chaining((value) => new kit.CancellablePromise((resolve) => resolve(value))),
      async bluebird() {
        const { default: Bluebird } = await import("bluebird");
        Bluebird.config({ cancellation: true });
        // Faster here than its default, which waits for setImmediate.
        Bluebird.setScheduler((drain) => void Promise.resolve().then(drain));
        return chaining((value) => new Bluebird((resolve) => resolve(value)));
      },
      async "real-cancellable-promise"() {
        const { CancellablePromise } = await import("real-cancellable-promise");
        return chaining((value) => new CancellablePromise(Promise.resolve(value), nothing));
      },
      async "cancelable-promise"() {
        const { CancelablePromise } = (await import("cancelable-promise")).default;
        return chaining((value) => new CancelablePromise((resolve) => resolve(value)));
      },
    },
  },
];
