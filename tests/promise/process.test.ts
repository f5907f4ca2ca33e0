import { HOLD_CLOCK, printed, run, runScript } from "../support/process";

// It mostly waits for timers, so the others run beside it.
test.concurrent("it passes the Promises/A+ suite", async () => {
  // The suite leaves rejections unhandled on purpose.
  const script = `
    const { CancellablePromise } = require("cancelkit");
    require("promises-aplus-tests")(
      { deferred: CancellablePromise.withResolvers },
      { reporter: "dot", timeout: 5000 },
      (error) => process.exit(error ? 1 : 0),
    );`;
  const flags = ["--unhandled-rejections=none", "--input-type=commonjs"];
  const { code, stdout } = await run(process.execPath, [...flags, "--eval", script]);
  expect([code, stdout]).toEqual([0, expect.stringContaining("872 passing")]);
});

const prelude = `
  const P = CancellablePromise, pending = () => P.withResolvers().promise;
  const real = () => { throw new Error("real"); };
  const Other = (await import("node:module")).createRequire(process.cwd() + "/")("cancelkit").CancellablePromise;
  ${HOLD_CLOCK}
  const soon = CancellationToken.timeout(100), same = (value) => value, ignore = () => {};
  const load = (token = soon, Class = P) => Class.run((own) => delay(9000, own), token);`;

test.concurrent.each([
  ["a cancelled promise", "pending().cancel()"],
  ["the chain below it", "const p = pending(); p.then().finally(() => {}); P.all([p]); p.cancel()"],
  ["the losers of a race", "P.race([pending().then(), 1])"],
  ["work that fails once abandoned", "P.run(() => delay(5).then(real)).cancel()"],
  [
    "an error that is caught a moment later",
    "const p = P.run(real); await null; p.catch(() => {})",
  ],
  [
    "a timeout that is caught",
    "pending().then().cancelOn(CancellationToken.timeout(5)).catch(() => {})",
  ],
  ...[
    "P.all([load(), load().then(same)])",
    "P.race([load(), load().then(same).then(same)])",
    "P.all([load(), load().finally(ignore)])",
    "P.all([load(), P.all([load().then(same), load().then(same)])])",
    "((signal) => P.all([load(signal), load(signal).then(same)]))(AbortSignal.timeout(100))",
    "P.all([load(), load(CancellationToken.race(soon), Other).then(same).then(same)])",
    "P.from(Other.withResolvers().promise, soon)",
  ].map((call) => [`the caught timeout of ${call}`, `await ${call}.catch(ignore)`]),
])("quiet: %s", async (_name, script) => {
  expect(await runScript(prelude + script)).toEqual(printed(""));
});

test.concurrent.each([
  ["a failing task", "P.run(real)", "Error: real"],
  ["a failing handler, further down", "P.resolve().then(real).then()", "Error: real"],
  ["a failing async executor", "new P(async () => real())", "Error: real"],
  [
    "a failing finally on a cancelled path",
    "pending().finally(real).then().cancel()",
    "Error: real",
  ],
  ["a failing finally of a loser", "P.race([pending().finally(real), 1])", "Error: real"],
  ...[
    ["throws", "load().finally(real).then(same)", "Error: real"],
    ["times out", "load().finally(() => withTimeout(7, pending()))", "Timed out after 7 ms"],
    ["throws inside a combinator", "P.all([load().then(same).finally(real)])", "Error: real"],
    [
      "throws in another copy",
      "load(CancellationToken.race(soon), Other).then(same).finally(real)",
      "Error: real",
    ],
  ].map(([what, loser, message]) => [
    `a loser's finally that ${what} after a caught timeout`,
    `await P.all([load(), ${loser}]).catch(ignore)`,
    message,
  ]),
  [
    "a timeout that Node has wrapped",
    `const { setTimeout } = await import("node:timers/promises");
    P.run(() => setTimeout(5000, 0, { signal: CancellationToken.timeout(6).signal }))`,
    "Timed out after 6 ms",
  ],
  ["a timeout", "pending().cancelOn(CancellationToken.timeout(5))", "Timed out after 5 ms"],
])("loud: %s", async (_name, script, message) => {
  const { code, stderr } = await runScript(prelude + script);
  expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
});

test("a promise of another copy is cancelled only when its own consumers have gone too", async () => {
  const script = `
    const { createRequire } = await import("node:module");
    const other = createRequire(process.cwd() + "/")("cancelkit").CancellablePromise.withResolvers();
    const theirs = other.promise.then();
    CancellablePromise.from(other.promise).cancel();
    console.log(other.token.isCancellationRequested);
    theirs.cancel();
    console.log(other.token.isCancellationRequested);`;
  expect(await runScript(script)).toEqual(printed("false\ntrue"));
});

test("a cancelled combinator gives the first timeout among its inputs, and handles the rest", async () => {
  const script = `${prelude}
    const inputs = [pending(), pending()], all = P.all(inputs.map((input) => input.then(same)));
    inputs.forEach((input, index) => input.cancel(new TimeoutError("input " + index)));
    all.cancel(new TimeoutError("the whole"));
    await all.catch((error) => console.log(error.message));`;
  expect(await runScript(script)).toEqual(printed("input 0"));
});
