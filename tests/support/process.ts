import { execFile } from "node:child_process";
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
export function runScript(source) {
  const module = `Object.assign(globalThis, await import("cancelkit"));\n${source}`;
  return run(process.execPath, ["--input-type=module", "--eval", module], { timeout: 15_000 });
}

/** What `run` gives for a process that printed this, warned of nothing and succeeded. */
export const printed = (stdout) => ({ code: 0, stdout, stderr: "" });
