import { setTimeout } from "node:timers/promises";
import v8 from "node:v8";
import vm from "node:vm";

v8.setFlagsFromString("--expose-gc");
const gc = vm.runInNewContext("gc");

// These tests make errors by the hundred thousand, and most of the time would go into their stacks.
Error.stackTraceLimit = 1;

export async function collect() {
  for (let round = 0; round < 3; round++) {
    await setTimeout(1);
    gc();
  }
  return process.memoryUsage().heapUsed;
}

/**
 * Gives the targets that collection does not free. V8's optimizing compiler holds the objects that it
 * has seen until its job, on another thread, is over. So one that survives gets some time.
 */
export async function survivorsOf(references) {
  const areFreed = () => references.every((reference) => !reference.deref());
  await collect();
  for (let round = 0; round < 20 && !areFreed(); round++) await setTimeout(100).then(collect);
  return references.flatMap((reference) => reference.deref() ?? []);
}

/** Runs `operation` many times, and gives the growth of the collected heap for each. */
export async function bytesKept(operation, count = 100_000) {
  const repeat = async (times) => {
    for (let i = 0; i < times; i++) {
      // Under Jest an await is slow, so what gives no promise gets few.
      const result = operation(i);
      if (result?.then || i % 100 === 0) await result;
    }
  };
  await repeat(count / 20);
  const before = await collect();
  await repeat(count);
  return ((await collect()) - before) / count;
}
