// The same with real requests, and after a collection, is in tests/runtimes/collection.js.

import { getEventListeners } from "node:events";
import { PassThrough } from "node:stream";
import * as kit from "cancelkit";
import { helpersOf } from "../runtimes/body-checks.js";
import { deferred, rejectionOf, throwing, useVirtualTime } from "../support/async";
import { errorOf } from "../support/errors";
import { collect, survivorsOf } from "../support/memory";
import { link, listenersOn } from "../support/tokens";

const { CancellationToken, delay, runAll, runAllSettled, runWithTimeout, withTaskGroup } = kit;
const helpers = helpersOf(kit);

/** A task that returns a response, which shows the signal that would abort it. */
const get = ({ signal }) => Object.assign(new Response("body"), { signal });
const timed = (task) => (token) => runWithTimeout(9000, task, token);

let token, cancel;
beforeEach(() => ({ token, cancel } = CancellationToken.create()));

describe.each(Object.keys(helpers))("%s", (name) => {
  test("the caller aborts a returned body, and none of the task's listeners runs", async () => {
    const listener = jest.fn();
    const task = (own) => (own.onCancellationRequested(listener), get(own));
    const { signal, body } = await helpers[name](task, token);
    expect([signal.aborted, listenersOn(token)]).toEqual([false, 0]);
    cancel("why");
    expect(signal.reason).toBe(errorOf(token));
    expect([listener.mock.calls, body.locked]).toEqual([[], false]);
  });
});

test.each([
  ["a web stream", (response) => response.body],
  ["an array of responses", (response) => [1, null, response]],
  ["a new Response around the body", (response) => new Response(response.body)],
])("%s counts as a body", async (_name, wrap) => {
  let own;
  const result = await runWithTimeout(9000, (given) => wrap(get((own = given))), token);
  cancel();
  expect([typeof result, own.signal.aborted]).toEqual(["object", true]);
});

test.each([
  ["a response that has been read", async (response) => (await response.text(), response)],
  ["a response with no body", () => new Response(null)],
  ["a Node stream", () => new PassThrough()],
  ["an object that holds a response", (response) => ({ response })],
  ["a result that throws when it is read", () => [new Proxy({}, { get: throwing(new Error()) })]],
])("%s is returned, and its token released", async (_name, wrap) => {
  let own;
  const result = await runWithTimeout(9000, (given) => wrap(get((own = given))), token);
  cancel();
  expect([typeof result, own.signal.aborted, own.canBeCancelled]).toEqual(["object", false, false]);
});

test("a task that throws is released", async () => {
  const thrown = await rejectionOf(runWithTimeout(9000, (own) => Promise.reject(get(own)), token));
  cancel();
  expect(thrown.signal.aborted).toBe(false);
});

test("a stream that uses its token only when it is read is stopped too", async () => {
  const open = (own) =>
    new ReadableStream({ pull: () => delay(Infinity, own) }, { highWaterMark: 0 });
  const reader = (await runWithTimeout(9000, open, token)).getReader();
  const reading = reader.read();
  await delay(0).then(() => cancel("why"));
  await expect(reading).rejects.toThrow("why");
});

test.each([
  ["a token linked to the task's", (own) => get(CancellationToken.race(own)), (result) => result],
  ["an inner helper with no token", () => runWithTimeout(9000, get), (result) => result],
  [
    "runAll of runAll",
    (own) => runAll([(inner) => runAll([get], inner)], own),
    ([[first]]) => first,
  ],
  ["runAllSettled", (own) => runAllSettled([get], own), ([{ value }]) => value],
])("the caller reaches a body that came through %s", async (_name, task, find) => {
  const response = find(await runWithTimeout(9000, task, token));
  response.signal.addEventListener("abort", cancel);
  cancel();
  expect(response.signal.aborted).toBe(true);
});

test("the outermost token counts, unless that helper was given none", async () => {
  const inner = CancellationToken.create();
  const task = () => runWithTimeout(9000, get, inner.token);
  const responses = [await runWithTimeout(9000, task, token), await runWithTimeout(9000, task)];
  inner.cancel();
  expect(responses.map(({ signal }) => signal.aborted)).toEqual([false, true]);
});

test("the caller's timeout aborts it, and the helper's does not", async () => {
  useVirtualTime();
  const response = await runWithTimeout(10, get, CancellationToken.timeout(100));
  await jest.advanceTimersByTimeAsync(99);
  expect(response.signal.aborted).toBe(false);
  await jest.advanceTimersByTimeAsync(1);
  expect(response.signal.reason.message).toBe("Timed out after 100 ms");
});

describe.each([get, timed(get)])("nothing else aborts it", (task) => {
  test.each(
    Object.entries({
      "group.cancel()": () =>
        withTaskGroup((group) => group.spawn(task).finally(() => group.cancel()), token),
      async "group.cancel() after the group"() {
        let kept;
        return withTaskGroup((group) => task((kept = group).token), token).finally(() =>
          kept.cancel(),
        );
      },
      "cancelAll()": (registry = new kit.TaskRegistry()) =>
        registry.run(1, task, token).finally(() => registry.cancelAll()),
      "close()": (supervisor = new kit.TaskSupervisor({ onError() {} })) =>
        supervisor.spawn(task, token).finally(() => supervisor.close()),
      "a newer call": (call = kit.latest(task, {}, token)) => call().finally(() => call()),
      "promise.cancel()": (promise = kit.CancellablePromise.run(task, token)) =>
        promise.finally(() => promise.cancel()),
    }).map(([name, run]) => ({ name, run })),
  )("$name", async ({ run }) => {
    const response = await run();
    expect(response.signal.aborted).toBe(false);
    cancel();
    expect(response.signal.aborted).toBe(true);
  });

  test("a cancellation that came before it was delivered", async () => {
    const [response] = await runAll([task, () => delay(5).then(cancel)], token);
    expect(response.signal.aborted).toBe(false);
  });

  test("the timeout around runAllSettled", async () => {
    useVirtualTime();
    const settle = (own) => runAllSettled([task, (inner) => delay(9000, inner)], own);
    const outcomes = runWithTimeout(50, settle, token);
    await jest.advanceTimersByTimeAsync(50);
    const [{ value }] = await outcomes;
    expect(value.signal.aborted).toBe(false);
  });

  test("but a failure of runAll does, since nobody gets the body", async () => {
    let response;
    const keep = async (own) => (response = await task(own));
    await rejectionOf(runAll([keep, () => delay(5).then(throwing(new Error()))], token));
    expect(response.signal.aborted).toBe(true);
  });
});

describe("a PromiseCache", () => {
  const through = (cache, caller) => runWithTimeout(9000, (own) => cache.get(1, get, own), caller);

  test("lets no caller abort a body that another has had", async () => {
    const [together, inTurn] = [new kit.PromiseCache(), new kit.PromiseCache()];
    const responses = await Promise.all([
      through(together, token),
      through(together, link().token),
    ]);
    responses.push(await through(inTurn, token), await through(inTurn, token));
    cancel();
    expect(responses.map(({ signal }) => signal.aborted)).toEqual([false, false, false, false]);
  });

  test("loads again once the only caller has aborted the body", async () => {
    const cache = new kit.PromiseCache();
    await through(cache, token);
    cancel();
    expect([cache.has(1), (await through(cache)).signal.aborted]).toEqual([false, false]);
  });
});

test("the link goes when the body is collected, also if the caller's listener holds the body", async () => {
  const controller = new AbortController();
  const references = await (async () => {
    const { token: forgotten } = CancellationToken.create();
    const held = await runWithTimeout(9000, get, forgotten);
    forgotten.onCancellationRequested(() => held);
    return [held, await runWithTimeout(9000, get, controller.signal)].map(
      (each) => new WeakRef(each),
    );
  })();
  expect(await survivorsOf(references)).toEqual([]);
  await collect();
  expect(getEventListeners(controller.signal, "abort")).toEqual([]);
});

test("a body that a task has not returned yet is aborted by the helper's timeout", async () => {
  useVirtualTime();
  const kept = deferred();
  const task = async (own) => (kept.resolve(await timed(get)(own)), delay(9000, own));
  await Promise.all([
    rejectionOf(runWithTimeout(20, task, token)),
    jest.advanceTimersByTimeAsync(20),
  ]);
  expect((await kept.promise).signal.reason.name).toBe("TimeoutError");
});
