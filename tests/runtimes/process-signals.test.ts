// Process signals on each runtime, in an ordinary process and as process 1. This needs Linux, and `unshare`.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { root, start, temporaryFolder } from "../support/process";
import { BUN, DENO, env, nodeOf } from "./nodes";

const runtimes = {
  Node: [nodeOf(26)],
  Bun: [BUN],
  Deno: [DENO, "run", "--allow-all"],
};
const AS_PROCESS_1 = ["unshare", "--user", "--map-root-user", "--pid", "--fork", "--kill-child"];

/** Sends SIGTERM, and again if the first has cancelled. Gives what happened. */
async function terminate(command, setUp) {
  using folder = temporaryFolder();
  const file = join(folder.path, "main.mjs");
  writeFileSync(
    file,
    `import { fromProcessSignals } from "${pathToFileURL(join(root, "dist/esm/node/index.js"))}";
    const source = fromProcessSignals(), soon = (text) => setTimeout(() => console.log(text), 50);
    ${setUp};
    if (!source.isCancellationRequested) source.token.onCancellationRequested((why) => why === "SIGTERM" && soon("cancelled"));
    setTimeout(() => (console.log("ignored"), process.exit()), 3000);
    soon("ready");`,
  );
  using server = start([...command.slice(1), file], { env }, command[0]);
  await server.prints(/ready/);
  const { pid } = server.child;
  const children =
    command[0] === "unshare" && readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8");
  const send = () => process.kill(Number(children || pid), "SIGTERM");
  send();
  await server.prints(/cancelled/).then(send, () => {});
  const { code, signal, output } = await server.exited;
  return [
    ...output.split("\n").slice(1),
    signal === "SIGTERM" || code === 143 ? "ended" : code,
  ].join();
}

describe.each(Object.keys(runtimes))("on %s", (name) => {
  describe.each([
    ["in an ordinary process", []],
    ["as process 1", AS_PROCESS_1],
  ])("%s", (_where, prefix) => {
    test.each([
      ["", "cancelled,ended"],
      ["source.cancelAfter(60_000)", "cancelled,ended"],
      ["source.cancelAfter(1)", "ended"],
      ["source.cancel()", "ended"],
      ["source.dispose()", "ended"],
    ])("after %j, SIGTERM gives %s", async (setUp, outcome) => {
      expect(await terminate([...prefix, ...runtimes[name]], setUp)).toBe(outcome);
    });
  });
});
