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
  for (const [name, data] of Object.entries(files)) {
    expect(stdout).toContain(`hashed ${name}: ${createHash("sha256").update(data).digest("hex")}`);
  }
  expect(stdout).toContain("cancelled (the endpoint that stalls): Timed out after 2000 ms");
  expect(stdout).toMatch(NO_LISTENERS);
  expect(code).toBe(0);
});

test("Ctrl-C reaches the download in flight", async () => {
  using example = start(["examples/download.js"]);
  await example.prints(/hashed/);
  example.child.kill("SIGINT");
  const { code, output } = await example.exited;
  expect(output).toContain("cancelled (the endpoint that stalls): Ctrl-C was pressed");
  expect(output).toMatch(NO_LISTENERS);
  expect(code).toBe(130);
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
