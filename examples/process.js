// Runs a command, and on cancellation ends it together with every process that it started.
// Needs Node 20. With `ps` installed it also finds descendants that have left the command's group.
//
// Limits: the command runs in a new session. So it has no terminal on which to ask for a password, and
// it outlives a terminal that is closed. A daemon that has left both its group and its parent cannot be
// found. On Windows, which is not tested, `taskkill /T /F` gives the processes no time to clean up, and
// misses those whose parent has exited.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import { CancellationToken, poll } from "cancelkit";

/** How long the processes get to end after SIGTERM, and again after SIGKILL. */
const GRACE = 1500;
/** How many characters of stdout, and of stderr, are kept. A command that prints more is ended. */
const MAX_OUTPUT = 16 * 1024 * 1024;
const IS_WINDOWS = process.platform === "win32";
const runTool = (name, args) => promisify(execFile)(name, args, { timeout: 1000 });

/** Gives what the command printed. Rejects if it fails, or once a cancellation has ended it. */
export async function run(command, args, /** @type {CancellationToken} */ token) {
  token.throwIfCancellationRequested();
  // `detached` gives it a process group of its own. Node's `signal` option would kill only the child.
  const child = spawn(command, args, { detached: !IS_WINDOWS, stdio: ["ignore", "pipe", "pipe"] });
  const output = collectOutput(child);
  child.on("error", () => {}); // The first one rejects the wait below.
  const [code, signal] = await token.racePromise(once(child, "close")).catch(async (error) => {
    if (child.pid) await endTree(child.pid);
    for (const stream of child.stdio ?? []) stream?.destroy();
    throw error;
  });
  if (code === 0) return output.stdout;
  const message = `${command} ended with ${signal ?? `code ${code}`}\n${output.stderr}`.trim();
  throw Object.assign(new Error(message), { code, signal, ...output });
}

/** A pipe that fails, or too much output, is an error of the child. */
function collectOutput(child) {
  const output = { stdout: "", stderr: "" };
  const fail = (error) => child.emit("error", error);
  for (const name of ["stdout", "stderr"]) {
    child[name]?.setEncoding("utf8").on("error", fail);
    child[name]?.on("data", (text) => {
      if (output[name].length + text.length <= MAX_OUTPUT) output[name] += text;
      else
        fail(new RangeError(`${child.spawnfile} printed over ${MAX_OUTPUT} characters to ${name}`));
    });
  }
  return output;
}

async function endTree(pid) {
  if (IS_WINDOWS) return runTool("taskkill", ["/T", "/F", "/PID", `${pid}`]).catch(() => {});
  const groups = new Set([pid]);
  // First, because a process whose parent has ended no longer shows whose it was.
  await isRunning(groups);
  for (const signal of ["SIGTERM", "SIGKILL"]) {
    for (const group of groups) send(group, signal);
    if (await endsInTime(groups)) return;
  }
}

async function endsInTime(groups) {
  const hasEnded = async () => !(await isRunning(groups));
  return await poll(hasEnded, { interval: 25 }, CancellationToken.timeout(GRACE)).catch(
    () => false,
  );
}

/** Says whether any of the groups has a live process, and adds the groups of their children. */
async function isRunning(groups) {
  const listing = await runTool("ps", ["-A", "-o", "pid=,ppid=,pgid=,stat="]).catch(() => {});
  if (!listing) return [...groups].some((group) => send(group, 0));
  const rows = listing.stdout.split("\n").map((line) => line.trim().split(/\s+/));
  const groupOf = new Map(rows.map(([pid, , group]) => [pid, Number(group)]));
  for (const group of groups) {
    for (const [pid, parent] of rows)
      if (groupOf.get(parent) === group) groups.add(groupOf.get(pid));
  }
  return rows.some(([pid, , , state]) => groups.has(groupOf.get(pid)) && !state.startsWith("Z"));
}

function send(group, signal) {
  try {
    return process.kill(-group, signal);
  } catch {
    return false; // The group has ended.
  }
}
