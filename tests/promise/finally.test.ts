import { CancellablePromise, delay } from "cancelkit";
import { checkCancellable } from "cancelkit/testing";
import { turn, useVirtualTime, watch } from "../support/async";

/** A chain with another chain inside it, and a `finally` that takes time. */
function chainOf(step) {
  return CancellablePromise.from(step("open"))
    .then(() => CancellablePromise.run(() => step("work")).then(() => step("save")))
    .finally(() => step("close"));
}

test.each([undefined, "work", "save"])(
  "`finally` runs once and is waited for, wherever a cancellation lands (failing step: %s)",
  async (failing) => {
    useVirtualTime();
    const logs = new Set();
    for (let ms = 0; ms <= 4; ms++) {
      for (let microtasks = 0; microtasks <= 25; microtasks++) {
        const log = [];
        const chain = chainOf(async (name) => {
          log.push(name);
          await delay(1);
          if (name === failing) throw new Error(name);
          if (name === "close") log.push("closed");
        });
        watch(chain.finally(() => log.push("settled")));
        for (let left = ms; left > 0; left--) {
          await turn();
          jest.advanceTimersByTime(1);
        }
        for (let left = microtasks; left > 0; left--) await null;
        chain.cancel();
        await jest.runAllTimersAsync();
        logs.add(log.join());
      }
    }
    const begun = ["open", "open,work", "open,work,save"].slice(0, failing === "work" ? 2 : 3);
    expect(logs).toEqual(new Set(begun.map((steps) => `${steps},close,closed,settled`)));
  },
);

test("such a chain passes the check that users run", async () => {
  let open = 0;
  async function step(name) {
    if (name === "open") open++;
    await delay(1);
    if (name === "close") open--;
  }
  await checkCancellable((token) => chainOf(step).cancelOn(token), {
    verify: () => expect(open).toBe(0),
  });
});
