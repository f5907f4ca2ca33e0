import { delay } from "/dist/esm/index.js";
import { receiveToken } from "/dist/esm/worker/index.js";

const NUMBERS_BETWEEN_REPORTS = 100_000;

function isPrime(number) {
  for (let divisor = 2; divisor * divisor <= number; divisor++) {
    if (number % divisor === 0) return false;
  }
  return true;
}

self.onmessage = async ({ data }) => {
  const token = receiveToken(data.token);
  let [reached, count, stoppedBy] = [2, 0, undefined];
  try {
    for (; reached < data.limit; reached++) {
      token.throwIfCancellationRequested();
      if (isPrime(reached)) count++;
      if (reached % NUMBERS_BETWEEN_REPORTS !== 0) continue;
      postMessage({ reached, count });
      // Without shared memory the cancellation is a message, which needs a turn to get in.
      if (!crossOriginIsolated) await delay(0, token);
    }
  } catch (error) {
    stoppedBy = error.message;
  } finally {
    postMessage({ reached, count, stoppedBy, isOver: true });
  }
};
