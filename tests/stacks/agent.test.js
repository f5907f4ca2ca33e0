import assert from "node:assert/strict";
import { test } from "node:test";
import { createOpenAICompatible } from "@ai-sdk/openai-compatible";
import { CancellationToken, delay, inspectToken, TimeoutError, withTimeout } from "cancelkit";
import { createAgent } from "recipes/agent.js";
import { proxyOf, SLACK, testFailures } from "./failing.js";
import { connectMcp } from "./mcp.js";
import { serveModel } from "./model.js";
import { until } from "./support.js";

async function setUp(t) {
  const [shown, searches, { url, open }] = [[], [], await serveModel(t)];
  const tool = { ms: 0 };
  const mcp = await connectMcp(t, (signal) => {
    searches.push(signal);
    return delay(tool.ms, signal).then(() => ({ content: [] }));
  });
  const proxy = await proxyOf(t, url);
  const provider = createOpenAICompatible({ name: "stand-in", baseURL: proxy.url });
  const ask = (model, ms, token) =>
    createAgent(provider(model), mcp.client, (text) => shown.push(text))("Hello", ms, token);
  return { ask, shown, searches, open, tool, proxy, mcpProxy: mcp.proxy };
}

test("a turn calls its tool and streams its answer, and leaves nothing on the token", async (t) => {
  const [{ ask, shown, searches }, { token }] = [await setUp(t), CancellationToken.create()];
  await ask("searches", 20_000, token);
  assert.deepEqual([shown.join(""), searches.length], ["Half and half", 1]);
  assert.equal(inspectToken(token).listeners, 0);
});

for (const model of ["says nothing", "stops halfway", "is busy"]) {
  test(`with a model that ${model} it rejects at the deadline, and hangs up`, async (t) => {
    const { ask, open } = await setUp(t);
    await withTimeout(500 + SLACK, assert.rejects(ask(model, 500), TimeoutError));
    await until(() => open.size === 0);
  });
}

test("Stop reaches the MCP server", async (t) => {
  const [{ ask, searches, tool }, stop] = [await setUp(t), CancellationToken.create()];
  tool.ms = Infinity;
  const turn = ask("searches", 60_000, stop.token).catch((error) => error);
  await until(() => searches.length === 1);
  stop.cancel("Stop");
  assert.deepEqual([(await turn).reason, (await turn).suppressed], ["Stop", undefined]);
  await until(() => searches[0].aborted);
});

testFailures("the model", 0, async (t) => {
  const { ask, shown, proxy } = await setUp(t);
  return {
    proxy,
    start: (token) => ask("stops halfway", 60_000, token),
    isUnderWay: () => shown.length,
    works: () => ask("answers", 20_000).then(() => shown.at(-1) === "and half"),
  };
});

testFailures("the MCP server", 0, async (t) => {
  const { ask, searches, tool, mcpProxy } = await setUp(t);
  return {
    proxy: mcpProxy,
    start(token) {
      tool.ms = Infinity;
      // A tool's failure goes to the model, which answers without it. That is an end too.
      return ask("searches", 60_000, token).then(() => Promise.reject(new Error("Answered")));
    },
    isUnderWay: () => searches.length,
    async works() {
      tool.ms = searches.length = 0;
      await ask("searches", 20_000);
      return searches.length === 1;
    },
  };
});
