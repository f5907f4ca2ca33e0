// A timeout settles its waiters as `cancel()` does, also beside promises that are not ours.

import { EventEmitter, once } from "node:events";
import { CancellationToken, CancellationTokenSource, waitForEvent } from "cancelkit";
import { blockFor, never, rejectionOf } from "../support/async";

describe.each([
  ["a timeout", (source) => source.cancelAfter(5)],
  ["cancel()", (source) => setTimeout(() => source.cancel(), 5)],
])("%s", (_name, end) => {
  async function expectToWin(wait) {
    const source = new CancellationTokenSource();
    const outcome = rejectionOf(wait(source.token));
    end(source);
    const error = await outcome;
    expect(() => source.token.throwIfCancellationRequested()).toThrow(error);
  }

  test("beats an event that a later listener emits", () =>
    expectToWin((token) => {
      const emitter = new EventEmitter();
      const first = Promise.race([waitForEvent(emitter, "data", token), once(emitter, "close")]);
      token.onCancellationRequested(() => emitter.emit("close"));
      return first;
    }));

  test("beats the error that Node makes of its signal", () =>
    expectToWin((token) =>
      Promise.all([
        (async () => await token.racePromise(never()))(),
        (async () => await once(new EventEmitter(), "never", { signal: token.signal }))(),
      ]),
    ));
});

test("a deadline that has passed beats a promise that has settled", async () => {
  const first = Promise.race([
    CancellationToken.timeout(0).racePromise(never()),
    Promise.resolve(1),
  ]);
  expect((await rejectionOf(first)).name).toBe("TimeoutError");
});

test("overdue deadlines run their listeners from the event loop, the earlier one first", async () => {
  // The clock stands still until both are listened to.
  blockFor(0);
  const [earlier, later, log] = [CancellationToken.timeout(50), CancellationToken.timeout(70), []];
  earlier.onCancellationRequested(() => log.push("earlier"));
  // An await leaves its timer lingering.
  await later.racePromise(1);
  const done = new Promise((resolve) =>
    later.onCancellationRequested(() => resolve(log.push("later"))),
  );
  jest.restoreAllMocks();
  for (const end = performance.now() + 80; performance.now() < end;);
  await rejectionOf(later.racePromise(never()));
  for (let microtask = 0; microtask < 30; microtask++) await null;
  expect(log).toEqual([]);
  await done;
  expect(log).toEqual(["earlier", "later"]);
});
