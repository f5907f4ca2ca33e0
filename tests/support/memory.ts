import { setTimeout } from "node:timers/promises";
import v8 from "node:v8";
import vm from "node:vm";

v8.setFlagsFromString("--expose-gc");
const gc = vm.runInNewContext("gc");

export async function collect() {
  for (let round = 0; round < 3; round++) {
    await setTimeout(1);
    gc();
  }
  return process.memoryUsage().heapUsed;
}

/** Runs `operation` many times, and gives the growth of the collected heap for each. */
export async function bytesKept(operation, count = 100_000) {
  const repeat = async (times) => {
    for (let i = 0; i < times; i++) await operation(i);
  };
  await repeat(count / 20);
  const before = await collect();
  await repeat(count);
  return ((await collect()) - before) / count;
}
