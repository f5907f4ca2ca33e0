import assert from "node:assert/strict";
import { test } from "node:test";
import * as kit from "cancelkit";
import { fromProcessSignals } from "cancelkit/node";
import { createPinia, defineStore } from "pinia";
import { useSearch } from "recipes/vue.js";
import { effectScope, reactive, readonly, ref } from "vue";
import { FAILURES, proxyOf } from "./failing.js";
import { serve, until } from "./support.js";

const holders = {
  ref: (value) => ref(value).value,
  reactive: (value) => reactive({ nested: [value] }).nested[0],
  readonly: (value) => readonly({ value }).value,
  Pinia: (value) => defineStore("store", { state: () => ({ value }) })(createPinia()).value,
};

function useSource(source) {
  let heard;
  source.token.onCancellationRequested((reason) => (heard = reason));
  source.cancel("why");
  assert.deepEqual([heard, source.token.signal.aborted], ["why", true]);
}
const useError = (Class) => (hold) => assert(kit.isCancellation(hold(new Class())));

const uses = {
  CancellationTokenSource(hold) {
    useSource(hold(new kit.CancellationTokenSource()));
    useSource(hold(fromProcessSignals()));
  },
  async CancellationToken(hold) {
    const { token, cancel } = hold(kit.CancellationToken.create());
    const waiting = kit.delay(60_000, token);
    cancel("why");
    await assert.rejects(waiting, (error) => kit.isCancellationOf(error, token));
  },
  CancellationError: useError(kit.CancellationError),
  TimeoutError: useError(kit.TimeoutError),
  async CancellablePromise(hold) {
    const promise = hold(kit.CancellablePromise.run((token) => kit.delay(60_000, token)));
    promise.cancel("why");
    await assert.rejects(promise, { reason: "why" });
  },
  Limiter: async (hold) => assert.equal(await hold(new kit.Limiter(1)).run(() => 1), 1),
  KeyedLimiter: async (hold) =>
    assert.equal(await hold(new kit.KeyedLimiter(1)).run(0, () => 1), 1),
  async TaskSupervisor(hold) {
    const supervisor = hold(new kit.TaskSupervisor({ onError: assert.ifError }));
    assert.equal(await supervisor.spawn(() => 1), 1);
    await supervisor.close();
  },
  TaskRegistry: async (hold) => assert.equal(await hold(new kit.TaskRegistry()).run(0, () => 1), 1),
  PromiseCache: async (hold) => assert.equal(await hold(new kit.PromiseCache()).get(0, () => 1), 1),
};

test("every exported class is tried below", () => {
  assert.deepEqual(
    Object.keys(uses).sort(),
    Object.keys(kit).filter((name) => /^[A-Z]/.test(name)),
  );
});

for (const [holder, hold] of Object.entries(holders)) {
  for (const [name, use] of Object.entries(uses)) test(`${name} in ${holder}`, () => use(hold));
}

for (const where of ["before the headers", "in the body"]) {
  test(`the watcher drops a search that stalls ${where}, and so does its scope`, async (t) => {
    const [open, logged] = [new Set(), t.mock.method(console, "error")];
    const url = await serve(t, ({ url }, response) => {
      if (url.endsWith("fast")) return response.end('["found"]');
      open.add(response.on("close", () => open.delete(response)));
      if (where === "in the body") response.write('["stale"');
    });
    const scope = effectScope();
    const { query, matches } = scope.run(() => useSearch(url));
    query.value = "slow";
    await until(() => open.size === 1);
    query.value = "fast";
    await until(() => open.size === 0 && matches.value.length > 0);
    query.value = "slow again";
    await until(() => open.size === 1);
    scope.stop();
    await until(() => open.size === 0);
    assert.deepEqual([[...matches.value], logged.mock.callCount()], [["found"], 0]);
  });
}

for (const how of FAILURES) {
  test(`the watcher outlives ${how}, and searches again`, async (t) => {
    const proxy = await proxyOf(
      t,
      await serve(t, (_request, response) => response.end('["found"]')),
    );
    const scope = effectScope();
    t.after(() => scope.stop());
    const { query, matches, failure } = scope.run(() => useSearch(proxy.url));
    proxy.fail(how);
    query.value = "lost";
    await until(() => (how === "silent" ? proxy.open() : failure.value));
    query.value = "again";
    await proxy.recover();
    await until(() => matches.value.length > 0 && !failure.value);
  });
}
