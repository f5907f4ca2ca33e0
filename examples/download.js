// Downloads and hashes the files of a folder through three linked layers of cancellation.
// Usage: npm start -- [folder]

import { createHash } from "node:crypto";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import {
  CancellationTokenSource,
  inspectToken,
  failuresOf,
  isCancellation,
  mapConcurrent,
  withIdleTimeout,
} from "cancelkit";
import { listFiles, serveFiles, STALLING_FILE } from "./file-server.js";
/** @import { CancellationToken } from "cancelkit" */

const JOB_TIMEOUT = 30_000;
const IDLE_TIMEOUT = 2000;

/** The third layer: one file. Its own token is cancelled with the job's, or when the data stalls. */
async function hashFile(url, /** @type {CancellationToken} */ token) {
  async function open(/** @type {CancellationToken} */ file) {
    const response = await fetch(url, { signal: file.signal });
    if (!response.ok) throw new Error(await response.text());
    return response.body ?? [];
  }
  const hash = createHash("sha256");
  for await (const chunk of withIdleTimeout(IDLE_TIMEOUT, open, token)) hash.update(chunk);
  return hash.digest("hex");
}

/** Replaces the progress line, on a terminal. */
function showProgress(text) {
  if (process.stdout.isTTY) process.stdout.write(`\r\x1b[K${text}`);
}

/** Hashes four files at a time. A file's timeout skips that file; `token` stops them all. */
async function hashFiles(names, server, /** @type {CancellationToken} */ token) {
  const [lines, skipped] = [[], { cancelled: 0, failed: 0 }];
  let finished = 0;
  async function hashOrSkip(name, /** @type {CancellationToken} */ token) {
    try {
      lines.push(`${await hashFile(server.urlOf(name), token)}  ${name}\n`);
    } catch (error) {
      const outcome = isCancellation(error) ? "cancelled" : "failed";
      skipped[outcome]++;
      showProgress("");
      console.log(`${outcome} ${name}: ${error.message}`);
      for (const carried of error.suppressed ?? []) console.error(carried);
    }
    showProgress(`${++finished} of ${names.length} files`);
  }
  try {
    await mapConcurrent(names, hashOrSkip, { concurrency: 4 }, token);
  } finally {
    showProgress("");
    const rest = `${skipped.cancelled} cancelled, ${skipped.failed} failed`;
    console.log(`${lines.length} hashed, ${rest}, ${names.length - finished} not started`);
    console.log(`Checksum: ${createHash("sha256").update(lines.sort().join("")).digest("hex")}`);
  }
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
  for (const failure of failuresOf(error, application.token))
    if (failure !== error) console.error(failure);
  process.exitCode = application.isCancellationRequested ? 130 : 1;
}
process.off("SIGINT", interrupt);
const { listeners } = inspectToken(application.token);
console.log(`Listeners left on the application's token: ${listeners}`);
