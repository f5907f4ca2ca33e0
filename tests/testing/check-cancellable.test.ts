import { readFileSync } from "node:fs";
import { join } from "node:path";
import { CancellationToken, delay } from "cancelkit";
import { checkCancellable } from "cancelkit/testing";
import { rejectionOf } from "../support/async";
import { run, runScript, start } from "../support/process";
import { argumentsFor, twins } from "./twins.js";

describe.each(twins)("a task that $name", ({ says, faulty, repaired }) => {
  test("is caught", () => expect(checkCancellable(...argumentsFor(faulty))).rejects.toThrow(says));
  test("passes once repaired", () =>
    expect(checkCancellable(...argumentsFor(repaired))).resolves.toBeUndefined());
});

test("a leak is reported with the very line that registered it", async () => {
  const { stdout } = await runScript(`
    const { checkCancellable } = await import("cancelkit/testing");
    const { argumentsFor, twins } = await import("./tests/testing/twins.js");
    for (const { faulty } of twins.filter(({ faulty }) => /leaks/.test(faulty))) {
      await checkCancellable(...argumentsFor(faulty)).catch(({ message }) => console.log(message));
    }`);
  const lines = readFileSync(join(__dirname, "twins.js"), "utf8").split("\n");
  const marked = lines.flatMap((line, index) =>
    line.endsWith("// leaks") ? `twins.js:${index + 1}` : [],
  );
  expect(stdout.match(/twins\.js:\d+/g)).toEqual(marked);
});

test("it works under node:test and with real I/O, while every core is busy", async () => {
  const spin = "for (const end = Date.now() + 120_000; Date.now() < end; );";
  using first = start(["--eval", spin]);
  using second = start(["--eval", spin]);
  const args = ["--test-reporter=tap", join(__dirname, "node-test.js")];
  const { code, stdout } = await run(process.execPath, args, { timeout: 110_000 });
  expect({ code, stdout }).toEqual({
    code: 0,
    stdout: expect.stringContaining(`# pass ${twins.length + 3}\n`),
  });
  expect([first.child.exitCode, second.child.exitCode]).toEqual([null, null]);
}, 120_000);

test("a process that stalls is not held against the task", async () => {
  async function stalls(token) {
    await delay(1, token).finally(async () => {
      for (const end = Date.now() + 60; Date.now() < end;);
      await delay(1);
    });
  }
  await expect(checkCancellable(stalls, { within: 40, runs: 3 })).resolves.toBeUndefined();
});

test("runs bounds the points, which still reach the end of a long life, and its one wait", async () => {
  const stops = [];
  async function long(token) {
    let step = 0;
    try {
      for (; step < 10_000; step++) token.throwIfCancellationRequested();
      await new Promise((resolve) => setTimeout(resolve, 5));
      for (; step < 20_000; step++) token.throwIfCancellationRequested();
    } finally {
      stops.push(step);
    }
  }
  const verify = jest.fn();
  await checkCancellable(long, { runs: 12, verify });
  expect([stops.length, verify.mock.calls.length]).toEqual([14, 14]);
  expect(stops.slice(0, 2)).toEqual([20_000, 0]);
  expect(stops).toEqual(expect.arrayContaining([10_000, 19_999]));
});

test("checks that overlap keep apart, and leave the tokens' methods as they were", async () => {
  const methods = () => Object.getOwnPropertyDescriptors(CancellationToken.prototype);
  const before = methods();
  const leaky = twins.find(({ name }) => name === "keeps a listener");
  const checks = [leaky.repaired, leaky.faulty].map((task) => checkCancellable(task));
  expect((await Promise.allSettled(checks)).map(({ status }) => status)).toEqual([
    "fulfilled",
    "rejected",
  ]);
  expect(methods()).toEqual(before);
});

test.each([
  [[Promise.resolve()], /^task .* got a started promise/],
  [[() => {}, CancellationToken.None], /^options .* got a token/],
  [[() => {}, { within: "5" }], /^options.within /],
  [[() => {}, { runs: 0 }], /^options.runs /],
  [[() => {}, { verify: true }], /^options.verify /],
])("a wrong argument is named: %#", async (args, message) => {
  expect((await rejectionOf(checkCancellable(...args))).message).toMatch(message);
});
