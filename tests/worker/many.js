// Shares 10,000 tokens with one worker, and prints what each thread has kept of them.

import { createHook } from "node:async_hooks";
import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { isMainThread, parentPort, Worker } from "node:worker_threads";
import { CancellationTokenSource } from "cancelkit";
import { shareToken } from "cancelkit/worker";
import job from "./job.js";

const openPorts = new Set();
createHook({
  init: (id, type) => void (type === "MESSAGEPORT" && openPorts.add(id)),
  destroy: (id) => void openPorts.delete(id),
}).enable();

async function measure() {
  for (let round = 0; round < 5; round++) await setTimeout(30).then(() => globalThis.gc());
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return { ports: openPorts.size, bytes: heapUsed + arrayBuffers };
}

if (isMainThread) {
  const worker = new Worker(new URL(import.meta.url));
  const application = new CancellationTokenSource();
  const ask = async (...message) => (
    worker.postMessage(...message),
    (await once(worker, "message"))[0]
  );

  async function shareAndMeasure(count) {
    for (let i = 0; i < count; i++) {
      const source = CancellationTokenSource.createLinkedTokenSource(application.token);
      const { handle, transfer, dispose } = shareToken(source.token);
      const reply = ask({ mode: i % 2 ? "listening" : "glancing", handle }, transfer);
      if (i % 2) source.cancel();
      await reply;
      dispose();
    }
    return { worker: await ask("measure"), main: await measure() };
  }

  // The first run is a warm-up, in which compiled code and hash tables reach their full size.
  const [before, after] = [await shareAndMeasure(10_000), await shareAndMeasure(10_000)];
  const growth = (side) => ({
    ports: after[side].ports - before[side].ports,
    bytes: after[side].bytes - before[side].bytes,
  });
  console.log(JSON.stringify({ main: growth("main"), worker: growth("worker") }));
  await worker.terminate();
} else {
  parentPort.on("message", async (message) =>
    parentPort.postMessage(await (message === "measure" ? measure() : job(message))),
  );
}
