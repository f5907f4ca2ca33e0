// The last hop: a loop that never yields.

import { writeSync } from "node:fs";
import { threadId } from "node:worker_threads";
import { inspectToken } from "cancelkit";
import { receiveToken } from "cancelkit/worker";

/** A worker's console.log waits for its event loop, which this one blocks. */
const log = (text) => writeSync(1, `worker: ${text}\n`);

export default function countPrimes({ below, token: handle }) {
  const token = receiveToken(handle);
  let [number, count] = [2, 0];
  log("started");
  try {
    for (; number < below; number++) {
      token.throwIfCancellationRequested();
      let divisor = 2;
      while (divisor * divisor <= number && number % divisor !== 0) divisor++;
      if (divisor * divisor > number) count++;
    }
    return { count, thread: threadId };
  } finally {
    log(`finally, at ${number}; listeners left: ${inspectToken(token).listeners}`);
  }
}
