// A worker whose jobs take `data.ms` milliseconds. SIGINT or SIGTERM shuts it down.
// Usage: node worker.js <Redis URL> <queue> [concurrency]

import { delay } from "cancelkit";
import { fromProcessSignals } from "cancelkit/node";
import { Redis } from "ioredis";
import { work } from "./cancellable.js";
/** @import { CancellationToken } from "cancelkit" */

const [url, queueName, concurrency = 1] = process.argv.slice(2);
const redis = new Redis(url, { maxRetriesPerRequest: null });
redis.on("error", (error) => console.error(error.message));

async function handle(job, /** @type {CancellationToken} */ token) {
  console.log(`started ${job.name}`);
  try {
    await delay(job.data.ms, token);
  } finally {
    await delay(20); // Cleanup does not take the token, which may be cancelled.
    console.log(`cleaned up ${job.name}`);
  }
}

await work(redis, queueName, handle, fromProcessSignals().token, {
  concurrency: Number(concurrency),
});
redis.disconnect();
// A job that did not stop, or a connection that does not close, must not keep it running.
setTimeout(() => process.exit(), 250).unref();
