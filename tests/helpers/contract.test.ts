// What every helper promises, whatever else it does.

import { EventEmitter, getEventListeners } from "node:events";
import * as kit from "cancelkit";
import { checkCancellable } from "cancelkit/testing";
import { rejectionOf, throwing, turn, useVirtualTime, watch } from "../support/async";
import { editorSource, listenersOn } from "../support/tokens";

const { CancellationError, CancellationToken, delay } = kit;
const failure = new Error("failed");
const TASK_MS = 3;

/** Turns a task into something to iterate over, or into an emitter that tells its outcome. */
async function* yielding(task, token = CancellationToken.None) {
  yield await task(token);
}
function emitting(task, token) {
  const emitter = new EventEmitter();
  if (CancellationToken.from(token).isCancellationRequested) return emitter;
  const emit = (name) => (value) => emitter.listenerCount(name) && emitter.emit(name, value);
  (async () => task(CancellationToken.None))().then(emit("done"), emit("error"));
  return emitter;
}
async function drain(iterator) {
  let last;
  for await (last of iterator);
  return last;
}
const supervisor = () => new kit.TaskSupervisor({ onError() {} });
const second = (results) => results[1];
const untilCancelled = (token) => delay(Infinity, token);

// Each row runs `task` through a helper and gives its value. "blind" ones cannot pass it a token.
const helpers = {
  delay: ["blind timer", (_task, token) => delay(TASK_MS, token).then(() => "value")],
  withTimeout: ["lets go", (task, token) => kit.withTimeout(9000, task, token)],
  runWithTimeout: ["waits", (task, token) => kit.runWithTimeout(2000, task, token)],
  poll: [
    "waits",
    (task, token, rounds = [() => 0, task]) =>
      kit.poll((own) => rounds.shift()(own), { interval: 1 }, token),
  ],
  retry: [
    "waits",
    (task, token, rounds = [throwing("once"), task]) =>
      kit.retry((own) => rounds.shift()(own), { attempts: 2, delay: 1 }, token),
  ],
  withFallback: [
    "waits",
    (task, token) => kit.withFallback(throwing("once"), (_error, own) => task(own), token),
  ],
  fromCallback: [
    "blind",
    (task, token) => kit.fromCallback((resolve) => resolve(task(CancellationToken.None)), token),
  ],
  waitForEvent: ["blind", (task, token) => kit.waitForEvent(emitting(task, token), "done", token)],
  withCancellation: ["blind", (task, token) => drain(kit.withCancellation(yielding(task), token))],
  takeUntilCancelled: [
    "blind",
    async (task, token) =>
      (await drain(kit.takeUntilCancelled(yielding(task), token))) ??
      CancellationToken.from(token).throwIfCancellationRequested(),
  ],
  "withCancellation of a task": [
    "lets go",
    (task, token) => drain(kit.withCancellation((own) => yielding(task, own), token)),
  ],
  withIdleTimeout: [
    "blind",
    (task, token) => drain(kit.withIdleTimeout(2000, yielding(task), token)),
  ],
  "withIdleTimeout of a task": [
    "lets go",
    (task, token) => drain(kit.withIdleTimeout(2000, async (own) => [await task(own)], token)),
  ],
  runAll: ["waits", (task, token) => kit.runAll([() => 0, task], token).then(second)],
  runAllSettled: [
    "waits",
    async (task, token) => {
      const { status, value, reason } = second(await kit.runAllSettled([() => 0, task], token));
      return status === "fulfilled" ? value : Promise.reject(reason);
    },
  ],
  runRace: ["waits", (task, token) => kit.runRace([untilCancelled, task], token)],
  runAny: [
    "waits",
    (task, token) =>
      kit
        .runAny([throwing("once"), task], token)
        .catch((error) =>
          Promise.reject(
            error instanceof AggregateError && error.errors[1] === failure ? failure : error,
          ),
        ),
  ],
  withTaskGroup: ["waits", (task, token) => kit.withTaskGroup((group) => group.spawn(task), token)],
  mapConcurrent: [
    "waits",
    (task, token) =>
      kit
        .mapConcurrent([() => 0, task], (item, own) => item(own), { concurrency: 1 }, token)
        .then(second),
  ],
  Limiter: [
    "waits",
    (task, token, limiter = new kit.Limiter(1)) => {
      limiter.run(() => 0);
      return limiter.run(task, token);
    },
  ],
  KeyedLimiter: [
    "waits",
    (task, token, limiter = new kit.KeyedLimiter(1)) => {
      limiter.run("key", () => 0);
      return limiter.run("key", task, token);
    },
  ],
  "supervisor.whenIdle": [
    "blind",
    async (task, token, owner = supervisor()) => {
      CancellationToken.from(token).throwIfCancellationRequested();
      const result = owner.spawn(task, CancellationToken.None);
      await owner.whenIdle(token);
      return await result;
    },
  ],
  TaskSupervisor: ["waits", (task, token) => supervisor().spawn(task, token)],
  latest: ["lets go", (task, token) => kit.latest(task, { debounce: 1 }, token)()],
  TaskRegistry: ["lets go", (task, token) => new kit.TaskRegistry().run("key", task, token)],
  PromiseCache: ["lets go", (task, token) => new kit.PromiseCache().get("key", task, token)],
  "PromiseCache that keeps nothing": [
    "lets go",
    (task, token) => new kit.PromiseCache({ keep: false }).get("key", task, token),
  ],
  "PromiseCache that waits for cleanup": [
    "waits",
    (task, token) => new kit.PromiseCache({ waitForCleanup: true }).get("key", task, token),
  ],
};

const tokenKinds = {
  "our token": (made = CancellationToken.create()) => ({
    ...made,
    listeners: () => listenersOn(made.token),
  }),
  "an AbortSignal": (controller = new AbortController()) => ({
    token: controller.signal,
    cancel: (reason) => controller.abort(reason),
    listeners: () => getEventListeners(controller.signal, "abort").length,
  }),
  "an editor's token": (made = editorSource()) => ({
    ...made,
    listeners: () => made.listeners.size,
  }),
};

const polite = (token) => delay(TASK_MS, token).then(() => "value");
const deaf = (outcome) => () => delay(1000).then(outcome);

beforeEach(() => useVirtualTime());

describe.each(Object.entries(helpers))("%s", (_name, [kind, call]) => {
  const runsTasks = kind !== "blind timer";

  test("passes the check that users run", async () => {
    jest.useRealTimers();
    await expect(checkCancellable((token) => call(polite, token))).resolves.toBeUndefined();
  });

  test.each([null, undefined])("succeeds with %p for a token", async (token) => {
    const state = watch(call(polite, token));
    await jest.advanceTimersByTimeAsync(10);
    expect([state, jest.getTimerCount()]).toEqual([{ status: "fulfilled", value: "value" }, 0]);
  });

  test.each([new kit.CancellationTokenSource(), new AbortController(), "token"])(
    "refuses %p for a token, and starts nothing",
    async (wrong) => {
      const task = jest.fn();
      const error = await rejectionOf((async () => call(task, wrong))());
      expect(error).toBeInstanceOf(TypeError);
      expect(error.message).toMatch(/^token must be/);
      expect(task).not.toHaveBeenCalled();
    },
  );

  describe.each(Object.entries(tokenKinds))("with %s", (_kind, makeToken) => {
    const cancelled = { status: "rejected", error: expect.objectContaining({ reason: "why" }) };
    let parent;
    beforeEach(() => (parent = makeToken()));
    const expectNothingLeft = () =>
      expect([parent.listeners(), jest.getTimerCount()]).toEqual([0, 0]);

    test("starts nothing if it is already cancelled", async () => {
      const task = jest.fn();
      parent.cancel("why");
      const error = await rejectionOf(call(task, parent.token));
      expect(error).toBeInstanceOf(CancellationError);
      expect([error.reason, task.mock.calls]).toEqual(["why", []]);
      expectNothingLeft();
    });

    const failed = { status: "rejected", error: failure };
    test.each([
      ["succeeds", polite, { status: "fulfilled", value: "value" }],
      ...(runsTasks
        ? [
            ["fails", (token) => polite(token).then(throwing(failure)), failed],
            ["fails with a task that throws at once", throwing(failure), failed],
          ]
        : []),
    ])("%s", async (_title, task, outcome) => {
      const state = watch(call(task, parent.token));
      await jest.advanceTimersByTimeAsync(10);
      expect(state).toEqual(outcome);
      expectNothingLeft();
    });

    test("settles cleanly when cancelled at each timer and microtask step", async () => {
      const seen = new Set();
      for (let ms = 0; ms <= TASK_MS + 2; ms++) {
        for (let microtasks = 0; microtasks <= 20; microtasks++) {
          parent = makeToken();
          let startedLate = false;
          const task = (token) => {
            startedLate ||= CancellationToken.from(parent.token).isCancellationRequested;
            return polite(token);
          };
          const state = watch(call(task, parent.token));
          for (let left = ms; left > 0; left--) {
            await turn();
            jest.advanceTimersByTime(1);
          }
          for (let left = microtasks; left > 0; left--) await null;
          parent.cancel("why");
          await turn();
          expect(state).toEqual(state.error ? cancelled : { status: "fulfilled", value: "value" });
          expect(startedLate).toBe(false);
          seen.add(state.status);
          // A task that was never told is let run out.
          if (kind === "blind") await jest.advanceTimersByTimeAsync(TASK_MS);
          expectNothingLeft();
        }
      }
      expect(seen).toEqual(new Set(["rejected", "fulfilled"]));
    });

    if (!runsTasks) return;

    test.each([
      ["succeeds", () => "value"],
      ["fails", throwing(failure)],
    ])(
      `${kind === "waits" ? "waits for" : "lets go of"} a deaf task that %s`,
      async (end, outcome) => {
        const state = watch(call(deaf(outcome), parent.token));
        await jest.advanceTimersByTimeAsync(10);
        parent.cancel("why");
        await turn();
        expect(state).toEqual(kind === "waits" ? { status: "pending" } : cancelled);
        await jest.advanceTimersByTimeAsync(1000);
        if (kind !== "waits") expect(state).toEqual(cancelled);
        else if (end === "succeeds") expect(state.value).toBe("value");
        else expect(state).toEqual(/Limiter|Settled/.test(_name) ? failed : cancelled);
        expectNothingLeft();
      },
    );

    if (kind === "waits") {
      test("loses no failure of a task's cleanup, and leaves the token's error alone", async () => {
        const task = (token) => untilCancelled(token).finally(throwing(failure));
        const state = watch(call(task, parent.token));
        await jest.advanceTimersByTimeAsync(10);
        parent.cancel("why");
        await turn();
        if (/Limiter|Settled/.test(_name)) return expect(state).toEqual(failed);
        expect(state.error).toBeInstanceOf(CancellationError);
        expect(state.error).toMatchObject({ message: "why", reason: "why", cause: "why" });
        expect(state.error.suppressed.at(-1)).toBe(failure);
        expect(kit.isCancellationOf(state.error, parent.token)).toBe(true);
        expect(await rejectionOf(delay(1, parent.token))).not.toHaveProperty("suppressed");
      });
    }

    test.each(
      [
        [
          "a getter that throws",
          () => Object.defineProperty({}, "code", { get: throwing(failure) }),
        ],
        ["a revoked proxy", ({ proxy, revoke } = Proxy.revocable({}, {})) => (revoke(), proxy)],
      ].map(([title, make]) => ({ title, make })),
    )("rejects with an error that is $title", async ({ make }) => {
      const error = make();
      const state = watch(call((token) => polite(token).then(throwing(error)), parent.token));
      await jest.advanceTimersByTimeAsync(10);
      expect((_name === "runAny" ? state.error.errors[1] : state.error) === error).toBe(true);
    });

    if (kind === "blind") return;

    test("never cancels the token of a task whose result it delivers", async () => {
      let given;
      const state = watch(call((token) => polite((given = token)), parent.token));
      await jest.advanceTimersByTimeAsync(5000);
      expect([state.value, given.isCancellationRequested]).toEqual(["value", false]);
    });

    test("reports the error of a task's listener, and still settles", async () => {
      const errors = [];
      jest.spyOn(globalThis, "queueMicrotask").mockImplementation(() => errors.push("uncaught"));
      const task = (token) => (token.onCancellationRequested(throwing(failure)), polite(token));
      const state = watch(call(task, parent.token));
      await jest.advanceTimersByTimeAsync(2);
      try {
        parent.cancel("why");
      } catch (error) {
        errors.push(error);
      }
      await turn();
      expect([state.status, errors.length]).toEqual(["rejected", 1]);
    });
  });
});

describe("a wrong argument is named", () => {
  const [task, started, { None }] = [() => 1, Promise.resolve(), CancellationToken];

  test.each([
    [() => delay("5000"), TypeError, /^ms must be a number of milliseconds, but got "5000"/],
    [() => delay(NaN), RangeError, /^ms /],
    [() => kit.withTimeout(task, 10), TypeError, /^ms .* got a function/],
    [() => kit.withTimeout(10, 42), TypeError, /^work /],
    [() => kit.runWithTimeout("5", task), TypeError, /^ms /],
    [() => kit.runWithTimeout(10, started), TypeError, /^task .* got a started promise/],
    [
      () => kit.retry(throwing("no"), { attempts: 2, delay: () => NaN }),
      RangeError,
      /^The result of options.delay /,
    ],
    [() => kit.poll(started, { interval: 1 }), TypeError, /^task .* got a started promise/],
    [() => kit.poll(task, None), TypeError, /^options .* got a token/],
    [() => kit.poll(task, {}), TypeError, /^options.interval /],
    [() => kit.poll(task, { interval: 1, until: true }), TypeError, /^options.until /],
    [() => kit.retry(task), TypeError, /^options must be an object like/],
    [() => kit.retry(task, AbortSignal.abort()), TypeError, /^options .* got a token/],
    [() => kit.retry(task, { attempts: 0 }), RangeError, /^options.attempts /],
    [() => kit.retry(task, { attempts: 2, delay: "1" }), TypeError, /^options.delay /],
    [() => kit.retry(task, { attempts: 2, backoff: 0 }), RangeError, /^options.backoff /],
    [() => kit.retry(task, { attempts: 2, maxDelay: NaN }), RangeError, /^options.maxDelay /],
    [() => kit.retry(task, { attempts: 2, jitter: 0.5 }), TypeError, /^options.jitter /],
    [() => kit.retry(task, { attempts: 2, onRetry: 1 }), TypeError, /^options.onRetry /],
    [() => kit.withFallback(task, "value"), TypeError, /^fallback /],
    [() => kit.fromCallback(started), TypeError, /^start /],
    [() => kit.waitForEvent({}, "done"), TypeError, /^target /],
    [() => kit.waitForEvent(new EventTarget(), None), TypeError, /^name .* got a token/],
    [() => kit.runAll(task), TypeError, /^tasks must be an array/],
    [() => kit.runAllSettled([task, started]), TypeError, /^tasks\[1\] .* got a started promise/],
    [() => kit.runRace([]), RangeError, /^tasks /],
    [() => kit.runAny([]), RangeError, /^tasks /],
    [() => kit.withTaskGroup(started), TypeError, /^body /],
    [() => kit.withTaskGroup((group) => void group.spawn(started)), TypeError, /^task /],
    [() => kit.mapConcurrent(5, task, { concurrency: 1 }), TypeError, /^items /],
    [() => kit.mapConcurrent([], task, None), TypeError, /^options .* got a token/],
    [() => kit.mapConcurrent([], task, { concurrency: 0 }), RangeError, /^options.concurrency /],
    [() => new kit.Limiter(1).run(started), TypeError, /^task /],
    [() => new kit.KeyedLimiter(1).run("key", started), TypeError, /^task /],
    [() => new kit.KeyedLimiter(1).run(task, None), TypeError, /^task .* got a token/],
    [() => supervisor().whenIdle(5000), TypeError, /^token /],
    [() => supervisor().spawn(started), TypeError, /^task .* got a started promise/],
    [() => supervisor().close(5000), TypeError, /^options must be an object like { grace/],
    [() => supervisor().close(None), TypeError, /^options .* got a token/],
    [() => supervisor().close({ grace: "5" }), TypeError, /^options.grace /],
    [() => supervisor().close({ cleanup: NaN }), RangeError, /^options.cleanup /],
    [() => new kit.TaskRegistry().run("key", started), TypeError, /^task /],
    [() => new kit.PromiseCache().get("key", started), TypeError, /^fill /],
  ])("by a rejection: %s", async (call, Kind, message) => {
    const error = await rejectionOf(call());
    expect([error.constructor, error.message]).toEqual([Kind, expect.stringMatching(message)]);
  });

  test.each([
    [
      () => kit.withCancellation(started, None),
      TypeError,
      /^source .* a function .* got a started promise/,
    ],
    [() => kit.takeUntilCancelled(5, None), TypeError, /^source .* got 5/],
    [() => kit.withIdleTimeout([], 5), TypeError, /^ms /],
    [() => kit.withIdleTimeout(NaN, []), RangeError, /^ms /],
    [() => kit.withIdleTimeout(5, started), TypeError, /^source .* got a started promise/],
    [() => new kit.TaskSupervisor(), TypeError, /^options must be an object like { onError/],
    [() => new kit.TaskSupervisor(None), TypeError, /^options .* got a token/],
    [() => new kit.TaskSupervisor({}), TypeError, /^options.onError /],
    [() => new kit.Limiter(0), RangeError, /^concurrency .* got 0/],
    [() => new kit.Limiter(1.5), RangeError, /^concurrency /],
    [() => new kit.KeyedLimiter(0), RangeError, /^concurrency .* got 0/],
    [() => new kit.PromiseCache({ keep: 0 }), TypeError, /^options.keep /],
    [() => new kit.PromiseCache({ waitForCleanup: "yes" }), TypeError, /^options.waitForCleanup /],
    [() => kit.latest(started), TypeError, /^fn /],
    [() => kit.latest(task, None), TypeError, /^options .* got a token/],
    [() => kit.latest(task, { debounce: "5" }), TypeError, /^options.debounce /],
    [() => new kit.TaskRegistry().onChange(), TypeError, /^listener /],
    [() => new kit.PromiseCache({ store: new WeakMap() }), TypeError, /^options.store /],
    [() => new kit.PromiseCache(new Map()), TypeError, /got the store itself/],
  ])("by a throw: %s", (call, Kind, message) => {
    expect(call).toThrow(Kind);
    expect(call).toThrow(message);
  });
});
