// Process 1 of a container ignores a signal that has no handler. This needs Linux, and `unshare`.

import { readFileSync } from "node:fs";
import { start } from "../support/process";

async function startAsProcess1(setUp) {
  const script = `import { delay } from "cancelkit";
    import { fromProcessSignals } from "cancelkit/node";
    const { token } = fromProcessSignals();
    ${setUp};
    console.log("ready as", process.pid);
    await delay(30_000, token).catch(() => setImmediate(console.log, "draining"));
    await delay(30_000);`;
  const flags = ["--user", "--map-root-user", "--pid", "--fork", "--kill-child"];
  const node = [process.execPath, "--input-type=module", "--eval", script];
  const server = start([...flags, ...node], {}, "unshare");
  await server.prints(/ready as 1$/m);
  const { pid } = server.child;
  const inner = Number(readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8"));
  process.kill(inner, "SIGINT");
  await server.prints(/draining/);
  return { ...server, send: (signal) => process.kill(inner, signal) };
}

test.each([
  ["SIGINT", 130, ""],
  ["SIGTERM", 143, ""],
  ["SIGINT", 130, "fromProcessSignals()"],
  ["SIGINT", 130, '(await import("signal-exit")).onExit(() => {})'],
])("a second signal, %s, exits with %d %s", async (signal, code, setUp) => {
  using server = await startAsProcess1(setUp);
  server.send(signal);
  expect((await server.exited).code).toBe(code);
});

test("the program's own handler still decides", async () => {
  using server = await startAsProcess1(
    'process.once("SIGTERM", () => setImmediate(process.exit, 7))',
  );
  server.send("SIGTERM");
  expect((await server.exited).code).toBe(7);
});
