import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { test } from "node:test";
import { CancellationToken, inspectToken, TimeoutError, withTimeout } from "cancelkit";
import { proxyOf, SLACK, testFailures } from "./failing.js";
import { serveModel } from "./model.js";
import { until } from "./support.js";

const PATIENT = { first: 60_000, next: 60_000 };
let copies = 0;
async function setUp(t) {
  const { url, open } = await serveModel(t);
  const proxy = await proxyOf(t, url);
  Object.assign(process.env, { OPENAI_API_KEY: "none", OPENAI_BASE_URL: proxy.url });
  return { ...(await import(`recipes/openai.js?${++copies}`)), open, proxy };
}

test("a streamed reply", async (t) => {
  const { ask, open } = await setUp(t);
  const { token } = CancellationToken.create();

  await t.test("comes whole, and a long-lived token collects no listeners", async () => {
    for (let call = 0; call < 50; call++) {
      assert.equal(await ask("answers", "Hello", PATIENT, token), "Half and half");
    }
    assert.equal(inspectToken(token).listeners, 0);
    assert.deepEqual(getEventListeners(token.signal, "abort"), []);
  });

  for (const [model, ms, message] of [
    ["says nothing", { first: 1000 }, "The model did not start"],
    ["only gives its role", { first: 1000 }, "The model did not start"],
    ["stops halfway", { next: 1000 }, "The model stopped halfway"],
  ]) {
    await t.test(`from a model that ${model} is a TimeoutError, and is closed`, async () => {
      await until(() => open.size === 0);
      const failed = assert.rejects(ask(model, "Hello", { ...PATIENT, ...ms }, token), {
        name: "TimeoutError",
        message,
      });
      await until(() => open.size === 1);
      await failed;
      await until(() => open.size === 0);
    });
  }

  await t.test("that is cancelled halfway is a cancellation", async () => {
    const user = CancellationToken.create();
    const failed = assert.rejects(ask("stops halfway", "Hello", PATIENT, user.token), {
      reason: "Stop",
    });
    await until(() => open.size === 1);
    setTimeout(user.cancel, 50, "Stop");
    await failed;
  });

  await t.test("that is put off by Retry-After ends at the first limit", async () => {
    await withTimeout(
      500 + SLACK,
      assert.rejects(ask("is busy", "Hello", { ...PATIENT, first: 500 }, token), TimeoutError),
    );
  });
});

testFailures("a streamed reply", 0, async (t) => {
  const { ask, open, proxy } = await setUp(t);
  return {
    proxy,
    start: (token) => ask("stops halfway", "Hello", PATIENT, token),
    isUnderWay: () => open.size,
    works: async () => (await ask("answers", "Hello", PATIENT)) === "Half and half",
  };
});
