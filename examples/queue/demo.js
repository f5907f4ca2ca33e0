// Starts two workers, cancels a waiting job and a running one, and shuts a busy worker down.
// Usage: npm run example:queue

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { Queue } from "bullmq";
import { CancellationToken, poll } from "cancelkit";
import { Redis } from "ioredis";
import { cancelJob } from "./cancellable.js";
import { startRedis } from "./redis.js";

const QUEUE = `cancelkit-demo-${process.pid}`;

function startWorker(url, name) {
  const path = fileURLToPath(new URL("worker.js", import.meta.url));
  const child = spawn(process.execPath, [path, url, QUEUE], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  createInterface(child.stdout).on("line", (line) => console.log(`  ${name}: ${line}`));
  return { child, closed: once(child, "close") };
}

async function demonstrate(redis, queue, workers) {
  const add = (name) => queue.add(name, { ms: 60_000 }, { attempts: 3 });
  async function waitFor(job, state) {
    const isThere = async () => (await job.getState()) === state;
    await poll(isThere, { interval: 50 }, CancellationToken.timeout(20_000));
    const { failedReason } = await queue.getJob(job.id);
    console.log(`  ${job.name} is ${state}${failedReason ? `: ${failedReason}` : ""}`);
  }

  console.log("Three jobs for two workers");
  const [first, second, third] = [await add("first"), await add("second"), await add("third")];
  await waitFor(first, "active");
  await waitFor(second, "active");

  console.log("Cancelling the one that waits, and one that runs");
  console.log(`  third is ${await cancelJob(redis, QUEUE, third.id, "No longer wanted")}`);
  console.log(`  first is ${await cancelJob(redis, QUEUE, first.id, "The user pressed Stop")}`);
  await waitFor(first, "failed");

  console.log("Shutting the workers down");
  for (const { child } of workers) child.kill("SIGTERM");
  await Promise.all(workers.map(({ closed }) => closed));
  await waitFor(second, "waiting");
}

async function connect(url) {
  const redis = new Redis(url, {
    lazyConnect: true,
    retryStrategy: () => null,
    commandTimeout: 5000,
  });
  await redis
    .on("error", () => {})
    .connect()
    .catch(() => {
      throw new Error(
        "No Redis answers at REDIS_URL. Start it, or unset that to have one started.",
      );
    });
  return redis;
}

let server, redis;
let workers = [];
try {
  const url = process.env.REDIS_URL || (server = await startRedis()).url;
  redis = await connect(url);
  workers = ["A", "B"].map((name) => startWorker(url, `worker ${name}`));
  const queue = new Queue(QUEUE, { connection: redis });
  queue.on("error", () => {}); // The call that it happened in rejects too.
  await demonstrate(redis, queue, workers);
  await queue.obliterate();
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  for (const { child } of workers) child.kill("SIGKILL");
  redis?.disconnect();
  server?.stop();
}
