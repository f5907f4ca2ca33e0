// The worker's side of the tests, for worker_threads and for piscina.

import { parentPort, workerData } from "node:worker_threads";
import { delay, TimeoutError } from "cancelkit";
import { receiveToken } from "cancelkit/worker";

/** Counts in `started` that it has the token, waits for the cancellation, and describes it. */
export default async function job({ mode, handle, started }) {
  const token = receiveToken(handle);
  if (started) Atomics.add(started, 0, 1);
  if (mode === "busy") while (!token.isCancellationRequested);
  if (mode === "yielding") while (!token.isCancellationRequested) await delay(1);
  if (mode === "glancing") return token.onCancellationRequested(() => {})();
  const reason = await new Promise((resolve) => token.onCancellationRequested(resolve));
  return reason instanceof TimeoutError ? { timeout: reason.message } : reason;
}

if (workerData === "serve") {
  parentPort.on("message", async (message) => parentPort.postMessage(await job(message)));
} else if (workerData?.mode) {
  job(workerData).then((result) => parentPort.postMessage(result));
}
