import { AsyncLocalStorage } from "node:async_hooks";
import { CancellablePromise, CancellationError, CancellationToken, TimeoutError } from "cancelkit";
import PCancelable from "p-cancelable";
import { deferred, never, rejectionOf, throwing, thrownBy, turn, watch } from "../support/async";
import { listenersOn } from "../support/tokens";

const { withResolvers: work, resolve, run, from, all, race } = CancellablePromise;
const failure = new Error("failed");
const isStopped = ({ token }) => token.isCancellationRequested;
let log;
const note = (name) => () => void log.push(name);
beforeEach(() => (log = []));

test("it is a Promise, and so is all that is chained to it", () => {
  const promise = resolve(1);
  for (const each of [promise, promise.then(), promise.catch(), promise.finally(() => {})]) {
    expect(each).toBeInstanceOf(Promise);
    expect(each).toBeInstanceOf(CancellablePromise);
  }
  expect(resolve(promise)).toBe(promise);
});

test("what is chained after a cancelled promise sees an ordinary rejection", async () => {
  const { promise, token } = work();
  const caught = promise.then(note("then")).catch((error) => error);
  promise.cancel("why");
  expect([promise.isCancelled, caught.isCancelled, token.reason]).toEqual([true, false, "why"]);
  expect(await caught).toBeInstanceOf(CancellationError);
  expect([(await rejectionOf(promise)).reason, log]).toEqual(["why", []]);
});

test("cancelling a settled promise does nothing", async () => {
  const done = work();
  done.resolve(1);
  done.promise.cancel();
  expect([await done.promise, done.promise.isCancelled, isStopped(done)]).toEqual([
    1,
    false,
    false,
  ]);
});

test("cancelling reaches the running step, skips handlers and runs each finally in turn", async () => {
  const [inner, cleanup] = [work(), deferred()];
  const chain = resolve()
    .then(() => new CancellablePromise((settle) => settle(inner.promise.finally(note("inner")))))
    .finally(() => cleanup.promise.then(note("slow")))
    .then(note("then"), note("catch"))
    .finally(note("outer"));
  await turn();
  chain.cancel();
  expect(isStopped(inner)).toBe(true);
  const state = watch(chain);
  await turn();
  expect([log, state.status]).toEqual([["inner"], "pending"]);
  cleanup.resolve();
  await turn();
  expect([log, state.error.name]).toEqual([["inner", "slow", "outer"], "AbortError"]);
});

test("cancelling from inside a handler stops the work that it returns", async () => {
  const inner = work();
  const chain = resolve().then(() => (chain.cancel(), inner.promise));
  await rejectionOf(chain);
  expect(isStopped(inner)).toBe(true);
});

test("a cleanup is not cut short, and its error is not lost", async () => {
  const cleanup = work();
  const chain = resolve()
    .finally(() => cleanup.promise)
    .catch(note("catch"));
  await turn();
  chain.cancel();
  expect(isStopped(cleanup)).toBe(false);
  cleanup.reject(failure);
  expect([await rejectionOf(chain), log]).toEqual([failure, []]);
});

test("shared work stops with its last consumer, and a later one gets the rejection", async () => {
  const shared = work();
  const [first, second] = [shared.promise.then(), shared.promise.then()];
  first.cancel();
  await rejectionOf(first);
  expect(isStopped(shared)).toBe(false);
  second.cancel();
  expect(isStopped(shared)).toBe(true);
  expect(await shared.promise.catch((error) => error.name)).toBe("AbortError");
});

test("finally handlers run upstream first through branches that merge", async () => {
  const top = work().promise.finally(note("top"));
  const merged = all([top.finally(note("left")), top.then().then()]).finally(note("merged"));
  merged.cancel();
  await rejectionOf(merged);
  expect(log).toEqual(["top", "left", "merged"]);
});

test.each([
  ["cancel()", (promise) => promise.cancel()],
  ["the token that it was made with", (_promise, cancel) => cancel()],
])("a listener that settles it on %s has the last word", async (_name, stop) => {
  const { token, cancel } = CancellationToken.create();
  const promise = new CancellablePromise(async (settle, _reject, own) => {
    await null;
    own.onCancellationRequested(() => settle("partial"));
  }, token);
  await turn();
  stop(promise, cancel);
  expect([await promise, promise.isCancelled, listenersOn(token)]).toEqual(["partial", false, 0]);
});

test("settling just after cancel() is too late, and stops a promise passed then", async () => {
  const [outer, late] = [work(), work()];
  outer.promise.cancel();
  outer.resolve(late.promise);
  expect(isStopped(late)).toBe(true);
  await expect(outer.promise).rejects.toBeInstanceOf(CancellationError);
});

test("cancel() throws what the work's listeners threw, and still rejects", async () => {
  const inputs = [work(), work()];
  for (const { token } of inputs) token.onCancellationRequested(throwing(failure));
  const both = all(inputs.map(({ promise }) => promise));
  expect(thrownBy(() => both.cancel()).errors).toEqual([failure, failure]);
  await expect(both).rejects.toBeInstanceOf(CancellationError);
});

test.each([throwing(failure), async () => throwing(failure)()])(
  "an executor that throws rejects it",
  (executor) => expect(new CancellablePromise(executor)).rejects.toBe(failure),
);

describe("with a token", () => {
  const makers = [
    ["run", (token) => run(never, token)],
    ["from", (token) => from(never(), token)],
    ["withResolvers", (token) => work(token).promise],
    ["cancelOn", (token) => work().promise.then().cancelOn(token)],
  ];

  test.each(makers)("%s is cancelled by it, sooner or later", async (_name, make) => {
    const controller = new AbortController();
    const early = make(controller.signal);
    controller.abort("why");
    for (const promise of [early, make(controller.signal)]) {
      expect([promise.isCancelled, (await rejectionOf(promise)).reason]).toEqual([true, "why"]);
    }
  });

  test.each(makers)("%s lets go of it when it settles", async (_name, make) => {
    const { token } = CancellationToken.create();
    const promise = make(token);
    expect(listenersOn(token)).toBe(1);
    promise.cancel();
    await rejectionOf(promise);
    expect(listenersOn(token)).toBe(0);
  });

  test("that is cancelled, no work starts", async () => {
    await rejectionOf(run(note("started"), CancellationToken.Cancelled));
    expect(log).toEqual([]);
  });

  test("the work sees its deadline without yielding", async () => {
    const spin = (token) => {
      for (const end = Date.now() + 10_000; Date.now() < end;) token.throwIfCancellationRequested();
    };
    await expect(run(spin, CancellationToken.timeout(5))).rejects.toBeInstanceOf(TimeoutError);
  });
});

describe("combinators", () => {
  test.each([
    ["race", "resolve"],
    ["any", "resolve"],
    ["all", "reject"],
  ])("%s withdraws when an input's %s decides it", async (name, how) => {
    const [winner, loser, shared] = [work(), work(), work()];
    shared.promise.then();
    const result = watch(CancellablePromise[name]([loser.promise, winner.promise, shared.promise]));
    winner[how]("decided");
    await turn();
    expect(result.value ?? result.error).toBe("decided");
    expect([winner, loser, shared].map(isStopped)).toEqual([false, true, false]);
  });

  test("of nothing behave as the native ones, and a race of nothing can be cancelled", async () => {
    expect([await all([]), await CancellablePromise.allSettled(new Set())]).toEqual([[], []]);
    await expect(CancellablePromise.any([])).rejects.toBeInstanceOf(AggregateError);
    const empty = race([]);
    empty.cancel();
    await expect(empty).rejects.toBeInstanceOf(CancellationError);
  });

  test("a cancelled one passes on the error of an input's cleanup", async () => {
    const both = all([work().promise.finally(throwing(failure)), work().promise]);
    both.cancel();
    await expect(both).rejects.toBe(failure);
  });
});

test("a foreign cancel() is reached, once its last consumer has gone", async () => {
  const foreign = new PCancelable(() => {});
  const consumers = [from(foreign), resolve().then(() => foreign)];
  await turn();
  consumers[0].cancel();
  expect(foreign.isCanceled).toBe(false);
  consumers[1].cancel();
  expect(foreign.isCanceled).toBe(true);
});

test("a native promise still serves a consumer that comes after a cancelled one", async () => {
  const native = deferred();
  from(native.promise).cancel();
  const later = from(native.promise);
  native.resolve("value");
  expect(await later).toBe("value");
});

test("a handler runs in the async context of its then()", async () => {
  const [storage, shared] = [new AsyncLocalStorage(), work()];
  const seen = storage.run("consumer", () => shared.promise.then(() => storage.getStore()));
  storage.run("producer", shared.resolve);
  expect(await seen).toBe("consumer");
  storage.disable();
});

test.each([
  ["chained", (promise) => promise.finally(() => {})],
  ["nested", (promise) => new CancellablePromise((settle) => settle(promise))],
  ["combined", (promise) => all([promise])],
])("100,000 %s steps cancel without using the stack", async (_name, extend) => {
  const top = work();
  let promise = top.promise;
  for (let i = 0; i < 100_000; i++) promise = extend(promise);
  promise.cancel();
  expect(isStopped(top)).toBe(true);
  await expect(promise).rejects.toBeInstanceOf(CancellationError);
});

test("a wrong argument is named", async () => {
  expect(() => new CancellablePromise()).toThrow(/^executor must be a function/);
  expect(() => resolve().cancelOn(new AbortController())).toThrow(/^token /);
  await expect(run(Promise.resolve())).rejects.toThrow(/^task .* got a started promise/);
  await expect(run(never, "token")).rejects.toThrow(/^token /);
  await expect(from(never)).rejects.toThrow(/^promise .* got a function/);
  await expect(all(5)).rejects.toThrow(/^values /);
});
