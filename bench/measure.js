// Runs one library on one workload, in a process of its own. After a warm-up it times one batch for
// each message from its parent, and answers with the nanoseconds of an operation.
// Arguments: <suite> <workload> <library>

import { setImmediate } from "node:timers/promises";

const [LEAST_WARM_UP_MS, MOST_WARM_UP_MS] = [300, 3000];
const BATCH_MS = 15;

const [suite, name, library] = process.argv.slice(2);
const { default: workloads } = await import(`./workloads/${suite}.js`);
const { contenders, operations = 1 } = workloads.find((workload) => workload.name === name);
const run = await contenders[library]();
let count = 1;

async function batch() {
  await setImmediate();
  const start = performance.now();
  const timed = await run(count);
  const total = performance.now() - start;
  return { total, each: ((timed ?? total) * 1e6) / count / operations };
}

// Also until its heap has stopped growing: on a virtual machine, new pages make a batch many times slower.
const pageFaults = () => process.resourceUsage().minorPageFault;
const start = performance.now();
for (let quietBatches = 0; performance.now() - start < MOST_WARM_UP_MS;) {
  const before = pageFaults();
  const { total } = await batch();
  count = Math.ceil(count * Math.min(BATCH_MS / total, 2));
  quietBatches = pageFaults() - before < 50 ? quietBatches + 1 : 0;
  if (quietBatches >= 3 && performance.now() - start > LEAST_WARM_UP_MS) break;
}
process.on("message", async () => {
  // The first batch after a pause finds its memory cold, and the neighbour still collecting garbage.
  await batch();
  process.send((await batch()).each);
});
process.send("ready");
