import { HOLD_CLOCK, printed, run, runScript } from "../support/process";

const HOUR = 3_600_000;

test.each([
  ["nobody listens", ""],
  ["only its signal was read", "token.signal"],
  ["only a child's signal was read", "CancellationToken.race(token).signal"],
  ["its listener was unregistered", "token.onCancellationRequested(() => {})()"],
  ["its race is over and its signal is not", "token.signal; await token.racePromise(1)"],
  ["it was disposed", "token.onCancellationRequested(() => {}); source.dispose()"],
])("a deadline lets the process exit when %s", async (_name, code) => {
  const script = `const source = new CancellationTokenSource(${HOUR}), { token } = source; ${code}`;
  expect(await runScript(script)).toEqual(printed(""));
});

test.each([
  ["a listener", "token.onCancellationRequested(print)"],
  ["a listener that follows a signal", "token.signal; token.onCancellationRequested(print)"],
  ["a race", "token.racePromise(new Promise(() => {})).catch(print)"],
])("an inherited deadline keeps the process alive for %s", async (_name, code) => {
  const script = `${HOLD_CLOCK}
    const token = CancellationToken.race(CancellationToken.race(CancellationToken.timeout(100)));
    const print = (error) => console.log(error.name);
    ${code}`;
  expect(await runScript(script)).toEqual(printed("TimeoutError"));
});

test("a listener that throws at a deadline is uncaught, after the others have run", async () => {
  const { code, stdout, stderr } = await runScript(`${HOLD_CLOCK}
    const token = CancellationToken.timeout(100);
    token.onCancellationRequested(() => { throw new Error("boom"); });
    token.onCancellationRequested(() => console.log("second"));`);
  expect([code, stdout]).toEqual([1, "second"]);
  expect(stderr).toMatch(/AggregateError[^]*boom/);
});

test("abandoned work that fails later is no unhandled rejection", async () => {
  const script = `${HOLD_CLOCK}
    const token = CancellationToken.timeout(1);
    const work = new Promise((_, reject) => setTimeout(reject, 50, new Error("late")));
    await token.racePromise(work).catch((error) => console.log(error.name));`;
  expect(await runScript(script)).toEqual(printed("TimeoutError"));
});

test("an onLate that throws is not swallowed", async () => {
  const { code, stderr } = await runScript(`
    CancellationToken.Cancelled.racePromise(1, () => { throw new Error("boom"); }).catch(() => {});`);
  expect([code, stderr]).toEqual([1, expect.stringContaining("boom")]);
});

test("thousands of listeners on our signal, or of ours on another, print no warning", async () => {
  const script = `
    const { signal } = CancellationToken.create().token, foreign = new AbortController().signal;
    const requests = [];
    for (let i = 0; i < 2000; i++) {
      signal.addEventListener("abort", () => {});
      requests.push(new Request("http://127.0.0.1/", { signal }));
      CancellationToken.race(foreign).onCancellationRequested(() => {});
    }`;
  expect(await runScript(script)).toEqual(printed(""));
});

test("the ESM and CommonJS copies accept each other's tokens and errors", async () => {
  const script = `
    import assert from "node:assert/strict";
    import { createRequire } from "node:module";
    const copies = [await import("cancelkit"), createRequire(process.cwd() + "/")("cancelkit")];
    assert.notEqual(copies[0].CancellationToken, copies[1].CancellationToken);
    for (const [one, other] of [copies, copies.toReversed()]) {
      const source = new one.CancellationTokenSource(60_000);
      const child = other.CancellationToken.race(source.token);
      assert(child.timeRemaining > 30_000 && child.timeRemaining <= 60_001);
      source.cancelAfter(Infinity);
      assert.equal(child.timeRemaining, Infinity);
      source.cancelAfter(20);
      const error = await child.racePromise(new Promise(() => {})).catch((error) => error);
      assert.equal(error, source.token.reason);
      assert(error instanceof other.TimeoutError && error instanceof other.CancellationError);
      assert(!(new one.CancellationError() instanceof other.TimeoutError));
      assert.equal(one.inspectToken(source.token).listeners, 0);
    }`;
  expect(await runScript(script)).toEqual(printed(""));
});

test("runWithTimeout keeps the process alive for a task that waits only on the signal", async () => {
  const script = `${HOLD_CLOCK}
    const task = ({ signal }) => new Promise((resolve) => (signal.onabort = resolve));
    console.log((await runWithTimeout(100, task)).type);`;
  expect(await runScript(script)).toEqual(printed("abort"));
});

test("a test's mock of Cloudflare's globals starts no timer, and costs a limiter no slot", async () => {
  const script = `
    globalThis.WebSocketPair = class WebSocketPair {};
    Object.defineProperty(globalThis, "navigator", { value: { userAgent: "Cloudflare-Workers" } });
    const limiter = new (await import("cancelkit")).Limiter(1);
    for (let task = 0; task < 2; task++) limiter.run(() => new Promise(() => {}));
    process.on("exit", () => console.log(limiter.activeCount, limiter.pendingCount));`;
  const args = ["--input-type=module", "--eval", script];
  expect(await run(process.execPath, args, { timeout: 15_000 })).toEqual(printed("1 1"));
});
