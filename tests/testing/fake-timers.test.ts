import { CancellationToken, delay } from "cancelkit";
import { checkCancellable } from "cancelkit/testing";
import { printed, runScript } from "../support/process";

const STANDSTILL = /^checkCancellable cannot run while the timers stand still\. Use real timers/;
const methods = () => Object.getOwnPropertyDescriptors(CancellationToken.prototype);

test("under Jest's fake timers it says so, stops the task and puts the methods back", async () => {
  const [before, tokens] = [methods(), []];
  jest.useFakeTimers();
  const task = (token) => (tokens.push(token), delay(5, token));
  await expect(checkCancellable(task)).rejects.toThrow(STANDSTILL);
  expect([methods(), tokens.map((token) => token.isCancellationRequested)]).toEqual([
    before,
    [true],
  ]);
});

test("it says so if they are switched on halfway", async () => {
  const verify = () => void jest.useFakeTimers();
  await expect(checkCancellable((token) => delay(5, token), { verify })).rejects.toThrow(
    STANDSTILL,
  );
});

test("it works under fake timers that advance by themselves", async () => {
  jest.useFakeTimers({ advanceTimers: true });
  await expect(checkCancellable((token) => delay(5, token), { runs: 40 })).resolves.toBeUndefined();
  await expect(checkCancellable(() => delay(5))).rejects.toThrow("succeeded with a token");
});

const SINON = '(await import("@sinonjs/fake-timers")).default';

test.concurrent.each([
  ["node:test's fake timers", '(await import("node:test")).mock.timers.enable()', "stand still"],
  ["Sinon's", `${SINON}.install({ toNotFake: ["nextTick"] })`, "stand still"],
  [
    "Sinon's, advancing",
    `${SINON}.install({ toNotFake: ["nextTick"], shouldAdvanceTime: true })`,
    "passed",
  ],
  ["real ones", "", "passed"],
])(
  "under %s, from before the import, it leaves `process` as it was",
  async (_name, setUp, says) => {
    const { code, stdout } = await runScript(`${setUp};
    const { checkCancellable } = await import("cancelkit/testing");
    const state = () => [process, CancellationToken.prototype].map((each) => Reflect.ownKeys(each))
      .concat(process.emit, CancellationToken.prototype.racePromise, process.eventNames());
    console.log();
    const before = state();
    const outcome = await checkCancellable((token) => delay(5, token), { runs: 3 }).catch(String);
    assert.deepEqual(state(), before);
    fs.writeSync(1, outcome ?? "passed");
    process.exit();`);
    expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringContaining(says) });
  },
);

test("watching the timers does not keep a process alive whose task waits for nothing", async () => {
  const script = `const { checkCancellable } = await import("cancelkit/testing");
    void checkCancellable(() => new Promise(() => {}));`;
  expect(await runScript(script)).toEqual(printed(""));
});
