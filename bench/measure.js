// Times one library on one workload, in a process of its own, and prints nanoseconds an operation.
// Usage: node bench/measure.js <suite> <workload> <library>

import { setImmediate } from "node:timers/promises";

const WARM_UP_MS = 300;
const SAMPLE_MS = 25;
const SAMPLES = 15;

const [suite, name, library] = process.argv.slice(2);
const { default: workloads } = await import(`./workloads/${suite}.js`);
const { contenders, operations = 1 } = workloads.find((workload) => workload.name === name);
const run = await contenders[library]();

async function sample(count) {
  await setImmediate();
  const start = performance.now();
  const timed = await run(count);
  const total = performance.now() - start;
  return { total, each: ((timed ?? total) * 1e6) / count / operations };
}

let count = 1;
for (const end = performance.now() + WARM_UP_MS; performance.now() < end;) {
  if ((await sample(count)).total < SAMPLE_MS) count *= 2;
}
const samples = [];
while (samples.length < SAMPLES) samples.push((await sample(count)).each);
console.log(samples.sort((a, b) => a - b)[SAMPLES >> 1]);
