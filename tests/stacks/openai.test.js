import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { CancellationToken, inspectToken, TimeoutError } from "cancelkit";
import { serve, until } from "./support.js";

const event = (content) => `data: ${JSON.stringify({ choices: [{ delta: { content } }] })}\n\n`;

test("a streamed reply", async (t) => {
  const open = new Set();
  // The stand-in does what the name of the model says.
  process.env.OPENAI_API_KEY = "none";
  process.env.OPENAI_BASE_URL = await serve(t, async (request, response) => {
    const { model } = JSON.parse(await text(request));
    open.add(response.on("close", () => open.delete(response)));
    if (model === "says nothing") return;
    response.writeHead(200, { "Content-Type": "text/event-stream" }).write(event("Half "));
    if (model === "answers") response.end(`${event("and half")}data: [DONE]\n\n`);
  });
  const { ask } = await import("recipes/openai.js");
  const { token } = CancellationToken.create();

  await t.test("comes whole, and a long-lived token collects no listeners", async () => {
    for (let call = 0; call < 50; call++) {
      assert.equal(await ask("answers", "Hello", 20_000, token), "Half and half");
    }
    assert.equal(inspectToken(token).listeners, 0);
    assert.deepEqual(getEventListeners(token.signal, "abort"), []);
  });

  for (const model of ["says nothing", "stops halfway"]) {
    await t.test(`from a model that ${model} is a TimeoutError, and is closed`, async () => {
      await until(() => open.size === 0);
      const failed = assert.rejects(ask(model, "Hello", 1000, token), TimeoutError);
      await until(() => open.size === 1);
      await failed;
      await until(() => open.size === 0);
    });
  }

  await t.test("that is cancelled halfway is a cancellation", async () => {
    const user = CancellationToken.create();
    const failed = assert.rejects(ask("stops halfway", "Hello", 20_000, user.token), {
      reason: "Stop",
    });
    await until(() => open.size === 1);
    setTimeout(user.cancel, 50, "Stop");
    await failed;
  });
});
