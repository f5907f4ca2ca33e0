// Runs in a process of its own, because zone.js replaces the global Promise and timers.

/* global Zone */
import "zone.js/node";
import "zone.js/plugins/proxy";
import "zone.js/plugins/fake-async-test";
import assert from "node:assert/strict";
import { CancellationToken, delay, latest, withTimeout } from "cancelkit";

const { fakeAsync, tick } = Zone[Zone.__symbol__("fakeAsyncTest")];

function watch(promise) {
  const state = { outcome: "pending" };
  promise.then(
    (value) => (state.outcome = value),
    (error) => (state.outcome = error.name),
  );
  return state;
}

/** The outcomes a while before `ms` of fake time have passed, and when they have. */
function around(ms, ...states) {
  return [ms - 1000, 1000].flatMap((step) => (tick(step), states.map(({ outcome }) => outcome)));
}

const checks = {
  delay() {
    assert.deepEqual(around(60_000, watch(delay(60_000))), ["pending", undefined]);
    const { token, cancel } = CancellationToken.create();
    const cancelled = watch(delay(60_000, token));
    cancel();
    tick();
    assert.equal(cancelled.outcome, "AbortError");
  },
  withTimeout() {
    const late = watch(withTimeout(60_000, (token) => delay(90_000, token)));
    assert.deepEqual(around(60_000, late), ["pending", "TimeoutError"]);
    const inTime = watch(withTimeout(60_000, (token) => delay(30_000, token).then(() => "done")));
    assert.deepEqual(around(30_000, inTime), ["pending", "done"]);
  },
  latest() {
    const search = latest((text, token) => delay(5000, token).then(() => text), { debounce: 2000 });
    const calls = [watch(search("stale")), watch(search("fresh"))];
    assert.deepEqual(around(7000, ...calls), ["AbortError", "pending", "AbortError", "fresh"]);
  },
};

// Without `flush`, fakeAsync throws if a timer is left.
const check = fakeAsync(checks[process.argv[2]], { flush: false });
Zone.current.fork(new Zone.ProxyZoneSpec()).run(check);
console.log("passed");
