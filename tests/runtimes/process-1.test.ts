// Process 1 of a container ignores a signal that has no handler. This needs Linux, and `unshare`.

import { readFileSync } from "node:fs";
import { start } from "../support/process";
import { nodeOf } from "./nodes";

describe.each([20, 26])("as process 1, on Node %d", (major) => {
  /** Starts a program and sends it the first SIGINT. `later` runs after that. */
  async function startAsProcess1(setUp, later = "", isSignalled = true) {
    const script = `import { delay } from "cancelkit";
      import { fromProcessSignals } from "cancelkit/node";
      const source = fromProcessSignals(), { token } = source, work = setTimeout(() => {}, 30_000);
      const count = () => process.listenerCount("SIGINT");
      ${setUp};
      console.log("ready as", process.pid);
      await delay(30_000, token).catch(() => delay(0));
      ${later};
      console.log("draining");`;
    const flags = ["--user", "--map-root-user", "--pid", "--fork", "--kill-child"];
    const node = nodeOf(major);
    const server = start([...flags, node, "--input-type=module", "--eval", script], {}, "unshare");
    await server.prints(/ready as 1$/m);
    const { pid } = server.child;
    const inner = Number(readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8"));
    if (isSignalled) process.kill(inner, "SIGINT");
    await server.prints(/draining/);
    return { ...server, send: (signal) => process.kill(inner, signal) };
  }

  const onExit = (action) => `(await import("signal-exit")).onExit(() => ${action})`;
  const raiseAgain = 'process.kill(process.pid, "SIGINT")';

  test("the first signal after the source's own timeout exits", async () => {
    using server = await startAsProcess1("source.cancelAfter(5)", "", false);
    server.send("SIGTERM");
    expect((await server.exited).code).toBe(143);
  });

  test.each([
    ["SIGINT", 130, "", ""],
    ["SIGTERM", 143, "", ""],
    ["SIGINT", 130, "fromProcessSignals()", ""],
    ["SIGINT", 130, 'require("cancelkit/node").fromProcessSignals()', ""],
    ["SIGINT", 130, onExit("{}"), ""],
    ["SIGINT", 130, onExit("clearTimeout(work)"), ""],
    [
      "SIGINT",
      130,
      "",
      'process.on("SIGINT", count); await delay(0); process.off("SIGINT", count)',
    ],
    ["SIGINT", 130, "", `process.once("SIGINT", () => count() === 0 && ${raiseAgain})`],
    // The program's own handler decides.
    ["SIGTERM", 7, 'process.once("SIGTERM", () => setImmediate(process.exit, 7))', ""],
    ["SIGINT", 7, 'process.on("SIGINT", () => count() === 1 && process.exit(7))', ""],
    ["SIGINT", 7, "", 'process.prependListener("SIGINT", () => count() === 1 && process.exit(7))'],
  ])("a second signal, %s, exits with %d: %s %s", async (signal, code, setUp, later) => {
    const require =
      'const require = (await import("node:module")).createRequire(process.cwd() + "/");';
    using server = await startAsProcess1(require + setUp, later);
    server.send(signal);
    expect((await server.exited).code).toBe(code);
  });
});
