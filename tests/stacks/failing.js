// Puts work through each failure of its neighbour, before and after it is cancelled. An emitter without
// a listener, or a rejection without a handler, fails the test too.

import assert from "node:assert/strict";
import { test } from "node:test";
import { CancellationToken, isCancellationOf, withTimeout } from "cancelkit";
import { FAILURES, SCENES, startProxy } from "../support/proxy.js";
import { until } from "./support.js";

export { FAILURES, SCENES, startProxy };

/** What a slow machine may add to a stated limit. */
export const SLACK = 2000;

/** Checks that `running` rejects within the limit, and with the cancellation if that came first. */
export async function expectToEnd(running, token, limit, cancel) {
  const outcome = running.then(
    () => assert.fail("It succeeded"),
    (error) => assert(!token.isCancellationRequested || isCancellationOf(error, token), error),
  );
  outcome.catch(() => {});
  await cancel();
  await withTimeout(limit + SLACK, outcome);
}

/**
 * `setUp(t)` gives the proxy; `start(token)`, which starts work that will not end by itself;
 * `isUnderWay()`; and `works()`, which is true if an ordinary call succeeds.
 */
export function testFailures(name, limit, setUp) {
  for (const [scene, play] of SCENES) {
    test(`${name}: ${scene}`, async (t) => {
      const { proxy, start, isUnderWay, works } = await setUp(t);
      const { token, cancel } = CancellationToken.create();
      await expectToEnd(start(token), token, limit, async () => {
        await until(isUnderWay);
        await play(proxy, cancel);
      });
      await proxy.recover();
      await until(() => works().catch(() => false));
    });
  }
  for (const how of FAILURES) {
    test(`${name}: ${how} from the start, under a deadline`, async (t) => {
      const { proxy, start, works } = await setUp(t);
      proxy.fail(how);
      const token = CancellationToken.timeout(300);
      await expectToEnd(start(token), token, limit, () => {});
      await proxy.recover();
      await until(() => works().catch(() => false));
    });
  }
}

/** A proxy in front of the URL's server, for the length of the test. */
export async function proxyOf(t, url) {
  const proxy = await startProxy(new URL(url).port);
  t.after(proxy.close);
  return proxy;
}
