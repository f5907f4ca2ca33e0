import { CancellationTokenSource, fromCallback } from "/dist/esm/index.js";
import { shareToken } from "/dist/esm/worker/index.js";
/** @import { CancellationToken } from "cancelkit" */

const [below, progress, status, start, cancel] = [
  "below",
  "progress",
  "job-status",
  "start",
  "cancel",
].map((id) => document.getElementById(id));
const worker = new Worker("worker.js", { type: "module" });

document.getElementById("transport").textContent = crossOriginIsolated
  ? "Through shared memory: this page is cross-origin isolated, so the loop never has to yield."
  : "By a message: this page is not cross-origin isolated, so the loop yields now and then.";

/** Resolves with the worker's last message, which it sends from its `finally`. */
async function countPrimes(limit, /** @type {CancellationToken} */ token) {
  const shared = shareToken(token);
  const tooLate = new CancellationTokenSource();
  const unregister = token.onCancellationRequested(() =>
    tooLate.cancelAfter(2000, "The worker does not answer"),
  );
  try {
    return await fromCallback((resolve, reject) => {
      worker.onerror = () => reject(new Error("The worker failed"));
      worker.onmessage = ({ data }) => {
        progress.value = data.reached / limit;
        status.textContent = `${data.count.toLocaleString()} primes so far`;
        if (data.isOver) resolve(data);
      };
      worker.postMessage({ limit, token: shared.handle }, shared.transfer);
    }, tooLate.token);
  } finally {
    unregister();
    shared.dispose();
  }
}

start.addEventListener("click", async () => {
  const source = new CancellationTokenSource();
  cancel.onclick = () => source.cancel("You pressed Cancel");
  [start.disabled, cancel.disabled] = [true, false];
  try {
    const { count, reached, stoppedBy } = await countPrimes(Number(below.value), source.token);
    const found = `${count.toLocaleString()} primes below ${reached.toLocaleString()}`;
    status.textContent = `${stoppedBy ?? "Done"}: ${found}`;
  } catch (error) {
    status.textContent = error.message;
  } finally {
    [start.disabled, cancel.disabled] = [false, true];
  }
});
