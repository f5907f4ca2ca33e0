import { CancellationError, CancellationToken, TimeoutError } from "cancelkit";
import {
  blockFor,
  deferred,
  never,
  rejectionOf,
  throwing,
  turn,
  useVirtualTime,
} from "../support/async";
import { listenersOn } from "../support/tokens";

const { None, Cancelled, create } = CancellationToken;
const failure = new Error("failed");

test.each([
  ["a promise", () => Promise.resolve(1)],
  ["a frozen promise", () => Object.freeze(Promise.resolve(1))],
  ["a thenable", () => ({ then: (resolve) => resolve(1) })],
  ["a plain value", () => 1],
  ["a task", () => () => 1],
  ["an async task", () => async () => 1],
])("%s gives its value and leaves no listener", async (_name, make) => {
  for (const token of [create().token, None]) {
    expect(await token.racePromise(make())).toBe(1);
    expect(listenersOn(token)).toBe(0);
  }
});

test.each([
  ["a promise", () => Promise.reject(failure)],
  ["a task", () => throwing(failure)],
  ["a thenable", () => ({ then: throwing(failure) })],
])("%s that fails gives its error and leaves no listener", async (_name, make) => {
  const { token } = create();
  await expect(token.racePromise(make())).rejects.toBe(failure);
  expect(listenersOn(token)).toBe(0);
});

test("a task gets the token, and is not started on a cancelled one", async () => {
  const [task, { token }] = [jest.fn(), create()];
  await token.racePromise(task);
  await expect(Cancelled.racePromise(task)).rejects.toBeInstanceOf(CancellationError);
  expect(task.mock.calls).toEqual([[token]]);
});

test("cancelling rejects every race with one shared error", async () => {
  const { token, cancel } = create();
  const races = [token, CancellationToken.race(token)].map((each) => each.racePromise(never()));
  cancel("why");
  const [first, second] = await Promise.all(races.map(rejectionOf));
  expect(first.reason).toBe("why");
  expect(second).toBe(first);
});

test("a cancelled token beats a settled promise, and abandoned failures are quiet", async () => {
  for (const work of [Promise.reject(failure), Promise.resolve(1)]) {
    await expect(Cancelled.racePromise(work)).rejects.toBeInstanceOf(CancellationError);
  }
  const { token, cancel } = create();
  const task = () => (cancel(), Promise.reject(failure));
  await expect(token.racePromise(task)).rejects.toBeInstanceOf(CancellationError);
});

test("a deadline that passes while the work blocks beats its result", async () => {
  useVirtualTime();
  const [work, onLate] = [deferred(), jest.fn()];
  const result = CancellationToken.timeout(10).racePromise(work.promise, onLate);
  blockFor(10);
  work.resolve("late");
  await expect(result).rejects.toBeInstanceOf(TimeoutError);
  expect([onLate.mock.calls, jest.getTimerCount()]).toEqual([[["late"]], 0]);
});

describe("onLate", () => {
  async function callsAfter(tokens, settle = (work) => work.resolve("value")) {
    const [work, onLate] = [deferred(), jest.fn()];
    for (const token of tokens) token.racePromise(work.promise, (v) => onLate(v)).catch(() => {});
    settle(work);
    await turn();
    await rejectionOf(Cancelled.racePromise(work.promise, onLate));
    await turn();
    return onLate.mock.calls;
  }

  test("gets a value that nobody received once, however many races left", async () => {
    expect(await callsAfter([Cancelled, Cancelled])).toEqual([["value"]]);
  });

  test("does not get a value that another race received", async () => {
    expect(await callsAfter([Cancelled, None])).toEqual([]);
  });

  test("does not get an error", async () => {
    expect(await callsAfter([Cancelled], (work) => work.reject(failure))).toEqual([]);
  });

  test("gets a value that settled in the same tick as the cancellation", async () => {
    const { token, cancel } = create();
    expect(await callsAfter([token], (work) => (work.resolve(1), cancel()))).toEqual([[1]]);
  });
});
