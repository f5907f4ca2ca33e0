// Downloads and hashes the files of a folder through three linked layers of cancellation.
// Usage: npm start -- [folder]

import { createHash } from "node:crypto";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { CancellationTokenSource, inspectToken, isCancellation } from "cancelkit";
import { listFiles, serveFiles, STALLING_FILE } from "./file-server.js";
/** @import { CancellationToken } from "cancelkit" */

const JOB_TIMEOUT = 30_000;
const FILE_TIMEOUT = 2000;

/** The third layer: one file, which times out when no data has come for a while. */
async function hashFile(url, /** @type {CancellationToken} */ token) {
  const file = CancellationTokenSource.createLinkedTokenSource(token);
  try {
    file.cancelAfter(FILE_TIMEOUT);
    const response = await fetch(url, { signal: file.token.signal });
    if (!response.ok) throw new Error(await response.text());
    const hash = createHash("sha256");
    for await (const chunk of response.body) {
      hash.update(chunk);
      file.cancelAfter(FILE_TIMEOUT);
    }
    return hash.digest("hex");
  } finally {
    file.dispose();
  }
}

/** Hashes four files at a time. A file's timeout skips that file; `token` stops them all. */
async function hashFiles(names, server, /** @type {CancellationToken} */ token) {
  const counts = { hashed: 0, cancelled: 0, failed: 0 };
  let started = 0;
  let finished = 0;
  function report(outcome, name, detail) {
    counts[outcome]++;
    console.log(`[${++finished}/${names.length}] ${outcome} ${name}: ${detail}`);
  }
  async function work() {
    while (started < names.length && !token.isCancellationRequested) {
      const name = names[started++];
      try {
        report("hashed", name, await hashFile(server.urlOf(name), token));
      } catch (error) {
        report(isCancellation(error) ? "cancelled" : "failed", name, error.message);
      }
    }
  }
  await Promise.all([work(), work(), work(), work()]);
  const summary = Object.entries(counts).map(([outcome, count]) => `${count} ${outcome}`);
  console.log(`${summary.join(", ")}, ${names.length - started} not started`);
}

/** The second layer: the whole job, with its deadline. */
async function runJob(folder, /** @type {CancellationToken} */ token) {
  const job = CancellationTokenSource.createLinkedTokenSource(token);
  let server;
  try {
    job.cancelAfter(JOB_TIMEOUT);
    // listFiles knows nothing of tokens, so its promise is raced.
    const names = await job.token.racePromise(listFiles(folder));
    server = await serveFiles(folder, names);
    console.log(`Serving ${names.length} files from ${folder}, and one that stalls`);
    await hashFiles([STALLING_FILE, ...names], server, job.token);
    job.token.throwIfCancellationRequested();
  } finally {
    server?.close();
    // Counted before dispose(), which would drop any that had leaked.
    console.log(`Listeners left on the job's token: ${inspectToken(job.token).listeners}`);
    job.dispose();
  }
}

// The first layer: the application, which Ctrl-C cancels.
const application = new CancellationTokenSource();
const interrupt = () => application.cancel("Ctrl-C was pressed");
process.on("SIGINT", interrupt);

// npm runs scripts in the package's folder, and keeps the user's in INIT_CWD.
const folder = process.argv[2]
  ? resolve(process.env.INIT_CWD ?? "", process.argv[2])
  : fileURLToPath(new URL("../src", import.meta.url));
try {
  await runJob(folder, application.token);
} catch (error) {
  console.error(`The job ${isCancellation(error) ? "was cancelled" : "failed"}: ${error.message}`);
  process.exitCode = application.isCancellationRequested ? 130 : 1;
}
process.off("SIGINT", interrupt);
const { listeners } = inspectToken(application.token);
console.log(`Listeners left on the application's token: ${listeners}`);
