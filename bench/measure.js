// Runs one library on one workload, in a process of its own. After a warm-up it times one batch for
// each message from its parent, and answers with the nanoseconds of an operation.
// Arguments: <suite> <workload> <library>

import { setImmediate } from "node:timers/promises";

const WARM_UP_MS = 300;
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

for (const end = performance.now() + WARM_UP_MS; performance.now() < end;) {
  const { total } = await batch();
  count = Math.ceil(count * Math.min(BATCH_MS / total, 2));
}
process.on("message", async () => process.send((await batch()).each));
process.send("ready");
