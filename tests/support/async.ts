import { setImmediate } from "node:timers/promises";

/** Waits for one real turn of the event loop, whatever timers are faked. */
export const turn = () => setImmediate();

export const never = () => new Promise(() => {});

export function useVirtualTime({ realClock = false } = {}) {
  const doNotFake = ["nextTick", "queueMicrotask", "setImmediate"];
  jest.useFakeTimers({ doNotFake: realClock ? [...doNotFake, "performance"] : doNotFake });
}

/** Moves the virtual clock without running timers, as a loop that never yields does. */
export function blockFor(ms) {
  const time = performance.now() + ms;
  jest.spyOn(performance, "now").mockReturnValue(time);
}

export function deferred() {
  const result = {};
  result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }));
  return result;
}

/** Gives an object that always shows the promise's state. */
export function watch(promise) {
  const state = { status: "pending" };
  promise.then(
    (value) => Object.assign(state, { status: "fulfilled", value }),
    (error) => Object.assign(state, { status: "rejected", error }),
  );
  return state;
}

/** Runs virtual time until no timer is left, and gives the promise's state. */
export async function runOut(promise) {
  const state = watch(promise);
  await jest.runAllTimersAsync();
  return state;
}

export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error("Nothing was thrown");
}

export const rejectionOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error("The promise was fulfilled")),
    (error) => error,
  );

export const throwing = (error) => () => {
  throw error;
};

/** Collects the errors that are reported as uncaught from here on. */
export function catchUncaught() {
  const errors = [];
  jest.spyOn(globalThis, "queueMicrotask").mockImplementation((report) => {
    errors.push(thrownBy(report));
  });
  return errors;
}
