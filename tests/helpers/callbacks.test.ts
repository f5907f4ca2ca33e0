// Callbacks are called as people write them.

import { CancellationToken, delay, latest, poll, retry } from "cancelkit";
import { runOut, throwing, useVirtualTime } from "../support/async";

const broken = new Error("The callback failed");
beforeEach(() => useVirtualTime());

async function timesOfAttempts(options, token) {
  const times = [];
  const task = () => Promise.reject(times.push(performance.now()));
  return { times, ...(await runOut(retry(task, { attempts: 3, ...options }, token))) };
}

test.each([
  ["an async shouldRetry is obeyed", { shouldRetry: async () => false }, [0], 1],
  ["an async onRetry is waited for", { onRetry: () => delay(7) }, [0, 107, 314], 3],
  ["what shouldRetry rejects with", { shouldRetry: () => Promise.reject(broken) }, [0], broken],
  ["what onRetry rejects with", { onRetry: () => Promise.reject(broken) }, [0], broken],
  ["what delay throws", { delay: throwing(broken) }, [0], broken],
  [
    "delay's number is the wait, with no cap or jitter",
    { delay: (error, attempt) => error * attempt * 1000, maxDelay: 5, jitter: true },
    [0, 1000, 5000],
    3,
  ],
  [
    "delay's undefined is the default backoff",
    { delay: (_error, attempt) => (attempt === 1 ? 7 : undefined) },
    [0, 7, 207],
    3,
  ],
])("retry: %s", async (_title, options, times, error) => {
  expect(await timesOfAttempts(options)).toEqual({ times, status: "rejected", error });
});

test("a delay that is no number is refused, with the failure as the cause", async () => {
  const { error } = await timesOfAttempts({ delay: () => Number("soon") });
  expect([error.name, error.cause]).toEqual(["RangeError", 1]);
});

test("retry does not call onRetry once it has been cancelled in shouldRetry", async () => {
  const [onRetry, shouldRetry] = [jest.fn(), jest.fn(() => delay(10).then(() => true))];
  const { error } = await timesOfAttempts({ shouldRetry, onRetry }, CancellationToken.timeout(5));
  expect([error.suppressed, shouldRetry.mock.calls, onRetry.mock.calls]).toEqual([[1], [[1]], []]);
});

test("poll awaits until, and gives it the value alone", async () => {
  const states = ["queued", "running", "done"];
  const until = jest.fn(async (state) => state === "done");
  expect((await runOut(poll(() => states.shift(), { interval: 5, until }))).value).toBe("done");
  expect(until.mock.calls).toEqual([["queued"], ["running"], ["done"]]);
});

test("what poll's until rejects with is the error", async () => {
  const until = () => Promise.reject(broken);
  await expect(poll(() => 1, { interval: 5, until })).rejects.toBe(broken);
});

test.each([0, 10])("latest passes this on, with a debounce of %d", async (debounce) => {
  function getThis() {
    return this;
  }
  const owner = { method: latest(getThis, { debounce }) };
  expect((await runOut(owner.method())).value).toBe(owner);
});
