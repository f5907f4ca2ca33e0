import { readFileSync } from "node:fs";
import { join } from "node:path";
import { CancellationToken, delay, runWithTimeout, takeUntilCancelled } from "cancelkit";
import { checkCancellable } from "cancelkit/testing";
import { never, rejectionOf } from "../support/async";
import { printed, run, runScript } from "../support/process";
import { otherForms } from "./other-forms.js";
import { argumentsFor, twins } from "./twins.js";

describe.each(twins)("a task that $name", ({ name, says, faulty, repaired }) => {
  test("is caught", () => expect(checkCancellable(...argumentsFor(faulty))).rejects.toThrow(says));
  test("passes once repaired", () =>
    expect(checkCancellable(...argumentsFor(repaired))).resolves.toBeUndefined());
  test("gets the same verdicts in its other form", async () => {
    const [says, faulty, repaired] = otherForms[name];
    await expect(checkCancellable(...argumentsFor(faulty))).rejects.toThrow(says);
    await checkCancellable(...argumentsFor(repaired));
  });
});

describe("cancelled just before a look at its signal", () => {
  test.each([
    ["its own", (task) => task],
    ["a linked token's", (task) => (token) => runWithTimeout(9000, task, token)],
    ["a race's", (task) => (token) => task(CancellationToken.race(token))],
  ])("a task finds it aborted: %s", async (_name, wrap) => {
    const seen = new Set();
    async function task({ signal }) {
      seen.add([signal.aborted, signal.aborted, signal.reason?.name].join());
      signal.throwIfAborted();
    }
    await checkCancellable(wrap(task));
    // No real signal turns aborted between two reads in a row.
    expect([...seen].sort()).toEqual(["false,false,", "true,true,AbortError"]);
  });

  test.each([
    ["listens and then looks", (signal, stop, listen) => (listen(), signal.aborted && stop())],
    ["looks and then listens", (signal, stop, listen) => (signal.aborted ? stop() : listen())],
  ])("a task that %s is stopped once", async (_name, connect) => {
    let open = 0;
    function task({ signal }) {
      return new Promise((resolve, reject) => {
        const end = (settle) => (open--, clearTimeout(timer), settle(signal.reason));
        const stop = () => end(reject);
        const timer = setTimeout(
          () => (signal.removeEventListener("abort", stop), end(resolve)),
          3,
        );
        open++;
        connect(signal, stop, () => signal.addEventListener("abort", stop));
      });
    }
    await checkCancellable(task, { verify: () => expect(open).toBe(0) });
  });
});

test.each([
  ["a rejection", "Promise.reject(new Error('late'))"],
  ["an exception", "new stream.PassThrough().destroy(new Error('late'))"],
])("%s that comes a little after the last run is caught", async (what, code) => {
  const script = `const { checkCancellable } = await import("cancelkit/testing");
    let runs = 0;
    const task = (token) => delay(1, token).finally(() => ++runs === 3 && setTimeout(() => ${code}, 40));
    await checkCancellable(task, { runs: 1 }).catch(({ message }) => console.log(message.split("\\n")[0]));`;
  expect(await runScript(script)).toEqual(printed(`The task left ${what} unhandled: Error: late`));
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

test("it works under node:test and with real I/O", async () => {
  const args = ["--test-reporter=tap", join(__dirname, "node-test.js")];
  const { code, stdout } = await run(process.execPath, args, { timeout: 110_000 });
  expect({ code, stdout }).toEqual({
    code: 0,
    stdout: expect.stringContaining(`# pass ${twins.length + 11}\n`),
  });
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

describe("with a lifetime", () => {
  async function* ticks(token) {
    for (;;) yield delay(5, token);
  }

  test.each([
    [
      "a loop that throws",
      async (token) => {
        for (;;) await delay(5, token);
      },
    ],
    [
      "a loop that returns",
      async (token) => {
        for await (const tick of takeUntilCancelled(ticks(token), token)) void tick;
      },
    ],
    ["a watcher that is never called", (token) => delay(Infinity, token)],
  ])("%s passes", (_name, task) =>
    expect(checkCancellable(task, { lifetime: 15, runs: 20 })).resolves.toBeUndefined(),
  );

  test("a task that does not stop is caught", () =>
    expect(checkCancellable(never, { lifetime: 10, within: 20 })).rejects.toThrow(
      /still running 20 ms after.*\n {2}It was cancelled after 10 ms, at the end of its lifetime/,
    ));
});

test("a long wait that ignores the token is tried early, also among many short ones", async () => {
  async function task(token) {
    for (let step = 0; step < 20; step++) {
      await delay(1, token);
      if (step === 7) await delay(400);
    }
  }
  await expect(checkCancellable(task, { within: 200, runs: 6 })).rejects.toThrow("still running");
});

test("an error that is not the task's goes its usual way, during a check and after it", async () => {
  const script = `
    const { checkCancellable } = await import("cancelkit/testing"), { emit } = process;
    process.on("unhandledRejection", (error) => console.log(error));
    setTimeout(() => Promise.reject("another test's"), 5);
    await checkCancellable((token) => delay(20, token), { runs: 2 });
    console.log(process.emit === emit);`;
  expect(await runScript(script)).toEqual(printed("another test's\ntrue"));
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
  [[() => {}, { lifetime: "5" }], /^options.lifetime /],
  [[() => {}, { verify: true }], /^options.verify /],
])("a wrong argument is named: %#", async (args, message) => {
  expect((await rejectionOf(checkCancellable(...args))).message).toMatch(message);
});
