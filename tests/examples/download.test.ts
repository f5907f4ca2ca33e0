import { createHash, randomBytes } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run, start, temporaryFolder } from "../support/process";
import { FAILURES, startProxy } from "../support/proxy.js";
import { serve } from "../support/server";

const NO_LISTENERS = /job's token: 0\n[^]*application's token: 0/;

test("it hashes a folder, gives up on the stalled endpoint and exits by itself", async () => {
  using folder = temporaryFolder();
  const files = { empty: "", [join("deep", "100% né #1?.bin")]: randomBytes(300_000) };
  mkdirSync(join(folder.path, "deep"));
  for (const [name, data] of Object.entries(files)) writeFileSync(join(folder.path, name), data);
  const { code, stdout } = await run(process.execPath, ["examples/download.js", folder.path]);
  const hashOf = (data) => createHash("sha256").update(data).digest("hex");
  const lines = Object.entries(files).map(([name, data]) => `${hashOf(data)}  ${name}\n`);
  expect(stdout.split("\n").slice(1, 4)).toEqual([
    "cancelled (the endpoint that stalls): Timed out after 2000 ms of waiting for an item",
    "2 hashed, 1 cancelled, 0 failed, 0 not started",
    `Checksum: ${hashOf(lines.sort().join(""))}`,
  ]);
  expect(stdout).toMatch(NO_LISTENERS);
  expect(code).toBe(0);
});

test("Ctrl-C reaches the download in flight", async () => {
  using example = start(["examples/download.js"]);
  await example.prints(/Serving/);
  example.child.kill("SIGINT");
  const { code, output } = await example.exited;
  expect(output).toContain("cancelled (the endpoint that stalls): Ctrl-C was pressed");
  expect(output).toMatch(NO_LISTENERS);
  expect(code).toBe(130);
});

test("on a terminal it shows progress on one line, and fits a screen", async () => {
  const terminal = "data:text/javascript,process.stdout.isTTY = true";
  const { stdout } = await run(process.execPath, ["--import", terminal, "examples/download.js"]);
  expect(stdout).toContain("\r\x1b[K2 of ");
  expect(stdout.split("\n")).toHaveLength(6);
});

test("a missing folder is a plain error", async () => {
  const { code, stderr } = await run(process.execPath, ["examples/download.js", "no-such-folder"]);
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^The job failed: ENOENT.*no-such-folder'$/),
  ]);
});

test.concurrent.each(FAILURES)(
  "with a server that meets %s, each file ends and it exits",
  async (how) => {
    using folder = temporaryFolder();
    using proxy = await startProxy();
    proxy.fail(how);
    // Node's fetch can miss a reset that comes while it is still loading its parser.
    using warmUp = await serve((_request, response) => response.end());
    const redirect = `const real = fetch; await real("${warmUp.url}"); globalThis.fetch = (_url, options) => real("${proxy.url}", options)`;
    const args = [
      "--import",
      `data:text/javascript,${redirect}`,
      "examples/download.js",
      folder.path,
    ];
    const { code, stdout } = await run(process.execPath, args);
    expect(stdout).toContain(how === "silent" ? "1 cancelled" : "1 failed");
    expect([code, stdout]).toEqual([0, expect.stringMatching(NO_LISTENERS)]);
  },
);
