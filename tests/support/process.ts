import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const root = join(__dirname, "../..");

/** Runs a command to its end. One that outlives `timeout` is killed, and its code is null. */
export function run(command, args, options = {}) {
  return new Promise((resolve) => {
    const settings = { cwd: root, timeout: 50_000, killSignal: "SIGKILL", ...options };
    execFile(command, args, settings, (error, stdout, stderr) =>
      resolve({ code: error ? error.code : 0, stdout: stdout.trim(), stderr: stderr.trim() }),
    );
  });
}

/** Runs a module in a real process, with everything that cancelkit exports in scope. */
export function runScript(source, cwd = root) {
  const module = `Object.assign(globalThis, await import("cancelkit"));\n${source}`;
  return run(process.execPath, ["--input-type=module", "--eval", module], { cwd, timeout: 15_000 });
}

/**
 * For the start of a script. It stops the clock until the event loop turns, so that a busy machine
 * cannot let a deadline pass before the script waits for it.
 */
export const HOLD_CLOCK = `{
  const time = performance.now();
  performance.now = () => time;
  setImmediate(() => delete performance.now);
}`;

/** What `run` gives for a process that printed this, warned of nothing and succeeded. */
export const printed = (stdout) => ({ code: 0, stdout, stderr: "" });

/** Starts Node for a test that talks to it. `using` kills it if the test leaves it running. */
export function start(args, options = {}, command = process.execPath) {
  const child = spawn(command, args, { cwd: root, ...options });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  let running = true;
  const exited = once(child, "close").then(([code, signal]) => {
    running = false;
    return { code, signal, output: output.trim() };
  });
  return {
    child,
    exited,
    /** Waits until the output matches, and gives the match. */
    async prints(pattern) {
      while (!pattern.test(output)) {
        if (!running) throw new Error(`It ended without printing ${pattern}:\n${output}`);
        await Promise.race([once(child.stdout, "data"), exited]);
      }
      return pattern.exec(output);
    },
    [Symbol.dispose]: () => child.kill("SIGKILL"),
  };
}

/** A temporary folder that `using` removes. */
export function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), "cancelkit-"));
  return { path, [Symbol.dispose]: () => rmSync(path, { recursive: true, force: true }) };
}
