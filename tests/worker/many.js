// Shares 10,000 tokens with one worker, and prints what each thread has kept of them.

import { createHook } from "node:async_hooks";
import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { getHeapCodeStatistics } from "node:v8";
import { isMainThread, parentPort, Worker } from "node:worker_threads";
import { CancellationTokenSource } from "cancelkit";
import { shareToken } from "cancelkit/worker";
import job from "./job.js";

const openPorts = new Set();
createHook({
  init: (id, type) => void (type === "MESSAGEPORT" && openPorts.add(id)),
  destroy: (id) => void openPorts.delete(id),
}).enable();

/** The ports that the threads themselves talk through. */
let ownPorts = 0;

/** Tables grow with the garbage that waits in them, which on a busy machine is more, and never shrink. */
let rounds = 0;
const collectNowAndThen = () => ++rounds % 500 === 0 && globalThis.gc();

/** Compiled code is left out: on a busy machine, it may arrive at any time. */
function bytesInUse() {
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers - getHeapCodeStatistics().code_and_metadata_size;
}

async function measure() {
  const collect = () => setTimeout(30).then(() => globalThis.gc());
  for (let round = 0; round < 5; round++) await collect();
  // A port closes when the other thread gets its turn, which on a busy machine takes a while.
  for (let round = 0; round < 100 && openPorts.size > ownPorts; round++) await collect();
  await collect();
  return { ports: openPorts.size, bytes: bytesInUse() };
}

if (isMainThread) {
  const worker = new Worker(new URL(import.meta.url));
  ownPorts = openPorts.size;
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
      collectNowAndThen();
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
  parentPort.on("message", async (message) => {
    collectNowAndThen();
    parentPort.postMessage(await (message === "measure" ? measure() : job(message)));
  });
}
