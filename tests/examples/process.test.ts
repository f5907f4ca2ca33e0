import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { CancellationToken, inspectToken, isCancellationOf, poll } from "cancelkit";
import { run } from "../../examples/process.js";
import { rejectionOf } from "../support/async";
import { run as runToEnd, temporaryFolder } from "../support/process";

const node = (script, token) => run(process.execPath, ["--eval", script], token);

test("it gives the output, and leaves nothing on the token", async () => {
  const { token } = CancellationToken.create();
  expect(await node("console.log('né')", token)).toBe("né\n");
  expect(inspectToken(token).listeners).toBe(0);
});

test("a command that fails or is missing rejects, and a cancelled token starts none", async () => {
  const { None, Cancelled } = CancellationToken;
  await expect(node("console.error('why'); process.exit(3)", None)).rejects.toThrow(/code 3\nwhy$/);
  await expect(run("no-such-command", [], None)).rejects.toThrow("ENOENT");
  await expect(run("no-such-command", [], Cancelled)).rejects.toThrow("cancelled");
});

test.each(["", ">&2"])("output without end %s ends the tree, and rejects", async (redirect) => {
  using folder = temporaryFolder();
  const script = `cd "$0"; sleep 50 & echo $! > pid; yes ${redirect}`;
  const running = run("sh", ["-c", script, folder.path], CancellationToken.None);
  await expect(running).rejects.toThrow(/^sh printed over \d+ characters to std/);
  const pid = readFileSync(join(folder.path, "pid"), "utf8").trim();
  expect((await runToEnd("ps", ["-o", "stat=", "-p", pid])).stdout).toMatch(/^(Z.*)?$/);
});

test("output up to the limit is given whole", async () => {
  const output = await node("process.stdout.write('x'.repeat(2 ** 24))", CancellationToken.None);
  expect(output.length).toBe(2 ** 24);
});

test.concurrent.each([
  ["a grandchild", "sleep 50 & echo $! > pid; wait", false],
  ["a grandchild whose parent has exited", "sleep 50 & echo $! > pid", false],
  ["a child that ignores SIGTERM", "trap '' TERM; echo $$ > pid; sleep 50", false],
  [
    "a child that cleans up",
    "trap 'sleep 0.1; touch clean' TERM; sleep 50 & echo $$ > pid; wait",
    true,
  ],
  [
    "a grandchild in a group of its own",
    `"${process.execPath}" --eval 'fs.writeFileSync("pid", child_process.spawn("sleep", ["50"], { detached: true }).pid + "\\n")'`,
    false,
  ],
])("when it rejects, %s is gone", async (_name, script, cleansUp) => {
  using folder = temporaryFolder();
  const [file, { token, cancel }] = [join(folder.path, "pid"), CancellationToken.create()];
  const failure = rejectionOf(run("sh", ["-c", `cd "$0"; ${script}`, folder.path], token));
  const readPid = () => existsSync(file) && readFileSync(file, "utf8").trim();
  const pid = await poll(readPid, { interval: 10 }, CancellationToken.timeout(20_000));
  cancel();
  expect(isCancellationOf(await failure, token)).toBe(true);
  expect((await runToEnd("ps", ["-o", "stat=", "-p", pid])).stdout).toMatch(/^(Z.*)?$/);
  expect(existsSync(join(folder.path, "clean"))).toBe(cleansUp);
});
