import { fromProcessSignals } from "cancelkit/node";
import { start } from "../support/process";

const startWith = (script) =>
  start([
    "--input-type=module",
    "--eval",
    `import { delay } from "cancelkit";
    import { fromProcessSignals } from "cancelkit/node";
    const source = fromProcessSignals();
    ${script}`,
  ]);

const drainingFor = (ms) => `
  console.log("ready");
  await delay(30_000, source.token).catch((error) => console.log("draining after " + error.reason));
  await delay(${ms});
  console.log("drained");`;

test.each(["SIGINT", "SIGTERM"])("the first %s drains and exits", async (signal) => {
  using server = startWith(drainingFor(10));
  await server.prints(/ready/);
  server.child.kill(signal);
  const output = `ready\ndraining after ${signal}\ndrained`;
  expect(await server.exited).toEqual({ code: 0, signal: null, output });
});

test.each(["SIGINT", "SIGTERM"])("a second signal, %s, ends the process", async (signal) => {
  using server = startWith(drainingFor(30_000));
  await server.prints(/ready/);
  server.child.kill("SIGINT");
  await server.prints(/draining/);
  server.child.kill(signal);
  expect((await server.exited).signal).toBe(signal);
});

test.each(["dispose()", "[Symbol.dispose]()", "cancel()"])(
  "%s removes the handlers",
  async (call) => {
    using server = startWith(
      `source${call[0] === "[" ? "" : "."}${call}; console.log("ready"); await delay(30_000);`,
    );
    await server.prints(/ready/);
    server.child.kill("SIGTERM");
    expect((await server.exited).signal).toBe("SIGTERM");
  },
);

describe("after the source's own timeout", () => {
  async function signalLate(before, after = "") {
    using server = start([
      "--input-type=module",
      "--eval",
      `import { delay } from "cancelkit";
      import { fromProcessSignals } from "cancelkit/node";
      const work = setTimeout(() => {}, 30_000), finish = () => setTimeout(clearTimeout, 50, work);
      ${before};
      fromProcessSignals().cancelAfter(5);
      ${after};
      await delay(20);
      console.log("ready");`,
    ]);
    await server.prints(/ready/);
    server.child.kill("SIGTERM");
    const { code, signal } = await server.exited;
    return signal ?? code;
  }

  test.each([
    "",
    "fromProcessSignals().cancelAfter(5)",
    '(await import("signal-exit")).onExit(() => {})',
  ])("a signal ends the process: %s", async (other) => {
    expect([await signalLate(other), await signalLate("", other)]).toEqual(["SIGTERM", "SIGTERM"]);
  });

  test.each([
    'process.on("SIGTERM", finish)',
    'process.once("SIGTERM", finish)',
    "fromProcessSignals().token.onCancellationRequested(finish)",
  ])("a signal is left to another handler: %s", async (other) => {
    expect([await signalLate(other), await signalLate("", other)]).toEqual([0, 0]);
  });
});

test("before the source's own timeout, the first signal still drains", async () => {
  using server = startWith(`source.cancelAfter(30_000); ${drainingFor(10)}`);
  await server.prints(/ready/);
  server.child.kill("SIGTERM");
  expect((await server.exited).output).toBe("ready\ndraining after SIGTERM\ndrained");
});

test("a source with a timeout leaves no handler once it is disposed", () => {
  const [before, source] = [process.listenerCount("SIGINT"), fromProcessSignals()];
  source.cancelAfter(9000);
  source.dispose();
  source.cancelAfter(9000);
  expect(process.listenerCount("SIGINT")).toBe(before);
});

test("the handlers keep no process alive", async () => {
  using idle = startWith("source.token.onCancellationRequested(() => {});");
  expect((await idle.exited).code).toBe(0);
});

test.each([["SIGINT"], [["SIGINT", "INT"]], [["SIGKILL"]], [[2]]])("%j is refused", (signals) => {
  const before = process.listenerCount("SIGINT");
  expect(() => fromProcessSignals(signals)).toThrow(/^signals must be/);
  expect(process.listenerCount("SIGINT")).toBe(before);
});

test.each(["", "source.token.onCancellationRequested(() => source.dispose());"])(
  "signal-exit, which kills a process that has no other handler, lets it drain %s",
  async (extra) => {
    const onExit = `(await import("signal-exit")).onExit(() => {});`;
    using server = startWith(onExit + extra + drainingFor(10));
    await server.prints(/ready/);
    server.child.kill("SIGTERM");
    const output = "ready\ndraining after SIGTERM\ndrained";
    expect(await server.exited).toEqual({ code: 0, signal: null, output });
  },
);
