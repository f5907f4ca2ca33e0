// The script build where the platform's globals are missing, as in a workflow engine or a worklet.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import vm from "node:vm";
import { Linter } from "eslint";
import { printed, root, runScript } from "../support/process";

const script = readFileSync(join(root, "dist/cancelkit.min.js"), "utf8");
const checks = readFileSync(join(root, "tests/runtimes/sandbox-checks.js"), "utf8");

function sandbox(globals = {}) {
  const context = vm.createContext(globals);
  vm.runInContext(script, context);
  return (code) => vm.runInContext(code, context);
}

test("the main entry reads no other global of the platform than the manual lists", () => {
  const config = {
    languageOptions: { ecmaVersion: 2022 },
    rules: { "no-undef": [2, { typeof: true }] },
  };
  const byName = new Linter().verify(script, config).map(({ message }) => message.split("'")[1]);
  const onGlobalThis = [...script.matchAll(/globalThis\W+(\w+)/g)].map((match) => match[1]);
  const contributing = readFileSync(join(root, "docs/contributing.md"), "utf8");
  const section = contributing.split("## Globals")[1].split("\n## ")[0];
  const listed = section.match(/(?<=`)\w+(?=`)/g);
  expect(new Set([...byName, ...onGlobalThis])).toEqual(new Set(listed));
});

test("with no globals at all, everything that needs no timer works", async () => {
  const run = sandbox();
  expect(run("[typeof performance, typeof queueMicrotask, typeof setTimeout].join()")).toBe(
    "undefined,undefined,undefined",
  );
  expect(await run(`${checks.replace("export ", "")}; runWithoutTimers(cancelkit)`)).toBe("passed");
});

test("with timers only, timeouts and waits work too", async () => {
  const outcome = await sandbox({ setTimeout, clearTimeout })(`
    const { delay, retry, runWithTimeout } = cancelkit, log = [];
    const attempt = (token) => runWithTimeout(5, (own) => delay(9000, own), token);
    retry(attempt, { attempts: 2, delay: 1, onRetry: ({ name }) => log.push(name) })
      .catch(({ message }) => [...log, message].join())`);
  expect(outcome).toBe("TimeoutError,Timed out after 5 ms");
});

describe("with the date as its only clock", () => {
  const withDate = (code) =>
    sandbox()(`const { CancellationToken: T } = cancelkit;
      let date = 1e12;
      Date.now = () => date;
      ${code}`);

  test.each([0, -5000])("the first cause wins if the date moves by %d between two", (step) => {
    const reason =
      withDate(`const [a, b] = [T.create(), T.create()], either = T.race(b.token, a.token);
      a.cancel("first");
      date += ${step};
      b.cancel("second");
      either.reason`);
    expect(reason).toBe("first");
  });

  test("setting the date back does not lengthen a timeout", () => {
    const left = withDate(`const token = T.timeout(100);
      [40, -5000, 59, 1].map((step) => ((date += step), token.timeRemaining)).join()`);
    expect(left).toBe("60,60,1,0");
  });
});

test("without queueMicrotask, a listener's own error is reported and the helper settles", async () => {
  const inSandbox = `const throwing = () => { throw new Error("mine"); };
    const loser = (token) => (token.onCancellationRequested(throwing), cancelkit.delay(Infinity, token));
    cancelkit.runRace([loser, () => "won"])`;
  const outcome = await runScript(`
    process.on("unhandledRejection", (error) => console.log(error.errors[0].message));
    const script = fs.readFileSync("dist/cancelkit.min.js", "utf8");
    console.log(await vm.runInNewContext(script + "\\n" + ${JSON.stringify(inSandbox)}));`);
  expect(outcome).toEqual(printed("won\nmine"));
});
