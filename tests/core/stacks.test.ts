// In real processes, because Jest's compiler and sandbox put frames of their own on a stack.

import { HOLD_CLOCK, printed, runScript } from "../support/process";
import { serve } from "../support/server";

const PRELUDE = `${HOLD_CLOCK}
  const SOON = 200, never = () => new Promise(() => {}), { timeout, create } = CancellationToken;
  async function inner(token) { await delay(9000, token); }`;

/** The names on the stack of what `outer` throws, with "ours" for each of the package's frames. */
async function framesOf(source) {
  const { stdout, stderr } = await runScript(`${PRELUDE}
    ${source}
    async function main() { await outer(); }
    console.log((await main().catch((error) => error)).stack);`);
  expect(stderr).toBe("");
  const frames = stdout.split("\n").slice(1);
  return frames.map((line) =>
    /dist.esm/.test(line) ? "ours" : /at (?:async )?(\S+)/.exec(line)[1],
  );
}

test.concurrent.each([
  ["withTimeout(SOON, never())"],
  ["withTimeout(SOON, (token) => delay(9000, token))"],
  ["withTimeout(SOON, inner)"],
  ["runWithTimeout(SOON, inner)"],
  ["runWithTimeout(SOON, ({ signal }) => new Promise((_, reject) => (signal.onabort = reject)))"],
  [
    "runWithTimeout(SOON, (token) => CancellablePromise.run((own) => retry(inner, { attempts: 2 }, own), token))",
  ],
  ["runWithTimeout(SOON, checksInCallback)"],
  ["runWithTimeout(SOON, checks)", "checks"],
  ["retry((token) => runWithTimeout(SOON, inner, token), { attempts: 2, delay: 0 })"],
  ["retry(() => Promise.reject(1), { attempts: 9 }, timeout(SOON))"],
  ["poll(() => false, { interval: 9000 }, timeout(SOON))"],
  ["runAll([inner, inner], timeout(SOON))"],
  ["runAny([inner], timeout(SOON))"],
  [
    "runWithTimeout(SOON, (token) => mapConcurrent([1], (_, own) => inner(own), { concurrency: 1 }, token))",
  ],
  ["withTaskGroup((group) => group.spawn(inner), timeout(SOON))"],
  ["latest(inner, {}, timeout(SOON))()"],
  ["((limiter) => (limiter.run(never), limiter.run(never, timeout(SOON))))(new Limiter(1))"],
  ["new Limiter(1).run(inner, timeout(SOON))"],
  ["new PromiseCache().get(1, never, timeout(SOON))"],
  ["waitForEvent(new EventTarget(), 'never', timeout(SOON))"],
  ["withCancellation([never()], timeout(SOON)).next()"],
  ["withIdleTimeout(SOON, (token) => withTimeout(9000, inner, token)).next()"],
  ["withIdleTimeout(SOON, async (token) => await withTimeout(9000, inner, token)).next()"],
  ["new TaskSupervisor({ onError() {} }).spawn(inner, timeout(SOON))"],
  [
    "((it) => (it.spawn(never), it.close({ cleanup: SOON })))(new TaskSupervisor({ onError() {} }))",
  ],
])("a timeout names the async functions that waited for %s", async (call, ...within) => {
  const frames = await framesOf(`
    async function checks(token) { for (;;) await delay(5).then(), token.throwIfCancellationRequested(); }
    const checksInCallback = (token) => new Promise((_, reject) => setTimeout(() => {
      try { token.throwIfCancellationRequested(); } catch (error) { reject(error); }
    }, SOON + 9));
    async function outer() { await ${call}; }`);
  const named = frames.filter((name) => /^(inner|checks|outer|main)$/.test(name));
  expect(named).toEqual([...within, "outer", "main"]);
  expect(frames.filter((name) => name === "ours").length).toBeLessThan(4);
});

test.concurrent.each([
  ["a prepareStackTrace that gives an array", "Error.prepareStackTrace = (_, frames) => frames"],
  ["one that gives nothing", "Error.prepareStackTrace = () => {}"],
  ["one that throws", "Error.prepareStackTrace = () => { throw new RangeError(); }"],
  ["a listener that freezes the reason", "listener = Object.freeze"],
])("%s changes no error", async (_name, setUp) => {
  const script = `${PRELUDE}
    let listener = () => {};
    ${setUp};
    const failsToCleanUp = (token) => inner(token).finally(() => Promise.reject("failed"));
    const waits = [
      inner,
      (token) => token.racePromise(never()),
      (token) => withTimeout(9000, inner, token),
      (token) => runWithTimeout(9000, failsToCleanUp, token),
      (token) => runAll([inner], token),
      (token) => retry(inner, { attempts: 2 }, token),
      (token) => inner(token).catch(() => token.throwIfCancellationRequested()),
    ].map((wait, _, __, token = timeout(SOON)) => (token.onCancellationRequested(listener), wait(token)));
    console.log([...new Set((await Promise.allSettled(waits)).map(({ reason }) => reason.name))]);`;
  expect(await runScript(script)).toEqual(printed("[ 'TimeoutError' ]"));
});

test("runWithTimeout keeps what fetch puts on the stack, and withTimeout its own callers", async () => {
  using site = await serve(() => {});
  const namesFor = async (call) => {
    const frames = await framesOf(`
      async function get({ signal }) { await fetch("${site.url}", { signal }); }
      async function outer() { await ${call}; }`);
    return frames.filter((name) => /^(get|outer|main)$/.test(name));
  };
  const calls = ["get(timeout(1000))", "runWithTimeout(1000, get)", "withTimeout(1000, get)"];
  const [byFetch, waiting, racing] = await Promise.all(calls.map(namesFor));
  // It names its caller on Node 20, and nobody on Node 24.
  expect(waiting).toEqual([...byFetch.slice(0, 1), "outer", "main"]);
  expect(racing).toEqual(["outer", "main"]);
});

test.concurrent.each([
  ["withTimeout(9000, never(), token)"],
  ["runWithTimeout(9000, inner, token)"],
  ["runAll([inner], token)"],
])("unrelated functions at different depths are not joined by %s", async (call) => {
  const frames = await framesOf(`
    async function deep(token) { await ${call}; }
    async function outer(token = timeout(SOON)) {
      deep(CancellationToken.race(CancellationToken.race(token))).catch(() => {});
      await withTaskGroup((group) => inner(group.token).finally(() => delay(5)), token);
    }`);
  expect(frames.filter((name) => /^(deep|outer|main)$/.test(name))).toEqual(["deep"]);
});

test.concurrent.each(["runWithTimeout", "withTimeout"])(
  "%s names its callers, although a helper below it had its timeout first",
  async (helper) => {
    const frames = await framesOf(`
      async function aside(token) { await withTimeout(9000, never(), token); }
      const task = (token) => (aside(token).catch(() => {}), inner(token).finally(() => delay(5)));
      async function outer() { await ${helper}(SOON, task); }`);
    expect(frames.filter((name) => /^(aside|outer|main)$/.test(name))).toEqual(["outer", "main"]);
  },
);

test("a thousand waiters share one error, in order, with the stack of the first", async () => {
  const script = `${PRELUDE}
    const [token, order] = [timeout(1000), []];
    async function first() { await withTimeout(9000, never(), token); }
    async function later() { await withTimeout(9000, never(), token); }
    const waiters = Array.from({ length: 1000 }, (_, index) =>
      (index === 0 ? first : later)().catch((error) => (order.push(index), error)));
    const errors = [...new Set(await Promise.all(waiters))];
    console.log(errors.length, order.every((index, at) => index === at), errors[0].stack.match(/first|later/g));`;
  expect(await runScript(script)).toEqual(printed("1 true [ 'first' ]"));
});

test("a deadline that has passed before the call names each caller once", async () => {
  const frames = await framesOf("async function outer() { await withTimeout(0, never); }");
  expect(frames.filter((name) => /^(outer|main)$/.test(name))).toEqual(["outer", "main"]);
});

test("a loop that finds a deadline passed is where the stack starts", async () => {
  // The prelude holds the clock until the event loop turns, so the loop must wait for that.
  const outer = `async function outer(token = timeout(SOON)) {
    await new Promise(setImmediate);
    for (;;) token.throwIfCancellationRequested();
  }`;
  expect((await framesOf(outer)).slice(0, 2)).toEqual(["outer", "main"]);
});

test.concurrent.each([
  ["a delay", "new CancellationTokenSource()", "delay(9000, it.token)"],
  ["a linked race", "create()", "CancellationToken.race(it.token).racePromise(never())"],
  ["an all", "create()", "delay(9000, CancellationToken.all(it.token))"],
  ["a helper's task", "create()", "runAll([inner], it.token)"],
  [
    "a limiter's queue",
    "create()",
    "((l) => (l.run(never), l.run(never, it.token)))(new Limiter(1))",
  ],
  ["a CancellablePromise", "CancellablePromise.run(inner)", "it"],
])("the cancellation of %s starts at the call of cancel()", async (_name, make, wait) => {
  const frames = await framesOf(`
    const it = ${make};
    function stop() { it.cancel("why"); }
    async function outer() { setImmediate(() => stop()); await ${wait}; }`);
  expect([frames[0], frames.includes("ours")]).toEqual(["stop", false]);
});

test("the stack of a signal's cancellation has the call of abort()", async () => {
  const frames = await framesOf(`
    const controller = new AbortController();
    function stop() { controller.abort(); }
    async function outer() { setImmediate(() => stop()); await delay(9000, controller.signal); }`);
  expect(frames).toContain("stop");
  expect(frames.filter((name) => name === "ours").length).toBeLessThan(2);
});

test("an error that was given as the reason keeps its stack", async () => {
  const frames = await framesOf(`
    function make() { return new TimeoutError(); }
    async function outer({ token, cancel } = create()) {
      setImmediate(cancel, make());
      await withTimeout(9000, inner, token);
    }`);
  expect([frames[0], frames.includes("inner")]).toEqual(["make", false]);
});

test("an engine without captureStackTrace loses only the frames", async () => {
  const script = `${PRELUDE}
    delete Error.captureStackTrace;
    const { token, cancel } = create(), waiting = [withTimeout(SOON, inner), inner(token)];
    cancel("why");
    for (const { reason } of await Promise.allSettled(waiting)) console.log(reason.message);`;
  expect(await runScript(script)).toEqual(printed("Timed out after 200 ms\nwhy"));
});
