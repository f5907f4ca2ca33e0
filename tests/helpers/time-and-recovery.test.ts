import * as kit from "cancelkit";
import PCancelable from "p-cancelable";
import { blockFor, never, rejectionOf, runOut, throwing, useVirtualTime } from "../support/async";

const { CancellationToken, delay, poll, retry, TimeoutError, withFallback, withTimeout } = kit;
beforeEach(() => useVirtualTime());

test.each([
  [2 ** 31 + 7, 2 ** 31 + 7],
  [-5, 0],
])("delay(%d) takes %d ms", async (ms, expected) => {
  expect((await runOut(delay(ms).then(() => performance.now()))).value).toBe(expected);
});

test("delay(Infinity) never ends, and holds no timer", async () => {
  expect(await runOut(delay(Infinity))).toEqual({ status: "pending" });
});

describe("withTimeout", () => {
  test("rejects with a TimeoutError, and the task's token has the same", async () => {
    let given;
    const { error } = await runOut(withTimeout(50, (token) => ((given = token), never())));
    expect(error).toBeInstanceOf(TimeoutError);
    expect(given.reason).toBe(error);
    expect(performance.now()).toBe(50);
  });

  test.each([
    ["passed", (promise) => promise],
    ["returned by the task", (promise) => () => promise],
  ])("calls cancel() on a promise that was %s", async (_name, wrap) => {
    const promise = new PCancelable(() => {});
    await runOut(withTimeout(50, wrap(promise)));
    expect(promise.isCanceled).toBe(true);
  });

  test("leaves cancel() alone when the promise settles in time", async () => {
    const promise = Object.assign(Promise.reject(new Error("own")), { cancel: jest.fn() });
    await expect(withTimeout(50, promise)).rejects.toThrow("own");
    expect(promise.cancel).not.toHaveBeenCalled();
  });

  test("with no time at all starts nothing", async () => {
    const task = jest.fn();
    await expect(withTimeout(0, task)).rejects.toBeInstanceOf(TimeoutError);
    expect(task).not.toHaveBeenCalled();
  });

  test("aborts the signal of a task that blocked past its time before the caller resumes", async () => {
    let signal;
    await rejectionOf(withTimeout(50, (token) => ((signal = token.signal), blockFor(50))));
    expect([signal.aborted, jest.getTimerCount()]).toEqual([true, 0]);
  });

  test("never delivers a result with a cancelled token, whenever the deadline passes", async () => {
    const outcomes = new Set();
    for (let microtasks = 0; microtasks < 6; microtasks++) {
      const result = withTimeout(50, async (token) => token).catch(() => undefined);
      for (let left = microtasks; left > 0; left--) await null;
      blockFor(50);
      outcomes.add((await result)?.isCancellationRequested);
    }
    expect(outcomes).toEqual(new Set([undefined, false]));
  });
});

describe("retry", () => {
  async function timesOfAttempts(options) {
    const times = [];
    const { error } = await runOut(
      retry(() => Promise.reject(times.push(performance.now())), options),
    );
    expect(error).toBe(times.length);
    return times;
  }

  test.each([
    [{ attempts: 1 }, [0]],
    [{ attempts: 4 }, [0, 100, 300, 700]],
    [{ attempts: 3, delay: 20_000 }, [0, 20_000, 50_000]],
    [{ attempts: 4, delay: 10, backoff: 3, maxDelay: 50 }, [0, 10, 40, 90]],
    [{ attempts: 9, shouldRetry: (error) => error < 2 }, [0, 100]],
    [{ attempts: 3, jitter: true }, [0, 25, 75]],
  ])("with %j tries at %j, and throws the last error", async (options, times) => {
    jest.spyOn(Math, "random").mockReturnValue(0.25);
    expect(await timesOfAttempts(options)).toEqual(times);
  });

  test("tells onRetry of each failure that is retried", async () => {
    const onRetry = jest.fn();
    await runOut(retry(throwing("no"), { attempts: 3, onRetry }));
    expect(onRetry.mock.calls).toEqual([
      ["no", 1],
      ["no", 2],
    ]);
  });

  test("retries an attempt's own timeout, but not the caller's", async () => {
    const attempt = jest.fn((token) => withTimeout(10, never(), token));
    const token = CancellationToken.timeout(25);
    const { error } = await runOut(retry(attempt, { attempts: 9, delay: 0 }, token));
    expect([error, attempt.mock.calls.length]).toEqual([token.reason, 3]);
  });
});

test("poll waits its interval between runs until the value passes", async () => {
  const task = () => performance.now();
  const until = (time) => time >= 30;
  expect((await runOut(poll(task, { interval: 10, until }))).value).toBe(30);
});

test.each([
  ["poll", (token) => poll(() => false, { interval: 0 }, token)],
  ["retry", (token) => retry(throwing("no"), { attempts: Infinity, delay: 0 }, token)],
])("%s with no wait still lets the event that cancels it through", async (_name, loop) => {
  jest.useRealTimers();
  const { token, cancel } = CancellationToken.create();
  setTimeout(cancel, 5, "why");
  await expect(loop(token)).rejects.toThrow("why");
});

test("withFallback falls back from the task's own timeout, and only from a failure", async () => {
  const fallback = (error) => error.name;
  expect((await runOut(withFallback(() => withTimeout(5, never()), fallback))).value).toBe(
    "TimeoutError",
  );
  expect(await withFallback(() => "own", fallback)).toBe("own");
});
