import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { test } from "node:test";
import { CancellationToken, delay, isCancellationOf } from "cancelkit";
import { cancellable } from "recipes/language.js";
import { createProtocolConnection } from "vscode-languageserver/node";
import { SCENES, startProxy } from "./failing.js";
import { until } from "./support.js";

async function setUp(t) {
  const tokens = [];
  async function hover({ ms }, token) {
    tokens.push(token);
    await delay(ms, token);
    return "text";
  }
  function connectionOn(socket) {
    const connection = createProtocolConnection(
      socket.on("error", () => {}),
      socket,
    );
    connection.onRequest("hover", cancellable(hover));
    connection.listen();
    t.after(() => socket.destroy());
    return connection;
  }
  const server = createServer(connectionOn).listen(0, "127.0.0.1");
  await once(server, "listening");
  const proxy = await startProxy(server.address().port);
  t.after(() => (proxy.close(), server.close()));
  return { tokens, proxy, openEditor: () => connectionOn(connect(proxy.port, "127.0.0.1")) };
}

test("a cancelled request is answered with -32800, and a failure with -32603", async (t) => {
  const { tokens, openEditor } = await setUp(t);
  const [editor, { token, cancel }] = [openEditor(), CancellationToken.create()];
  assert.equal(await editor.sendRequest("hover", { ms: 0 }), "text");
  await assert.rejects(editor.sendRequest("hover", { ms: "wrong" }), { code: -32603 });
  const answer = editor.sendRequest("hover", { ms: 60_000 }, token).catch((error) => error);
  await until(() => tokens.length === 3);
  cancel();
  assert.deepEqual([(await answer).code, isCancellationOf(await answer, token)], [-32800, true]);
});

for (const [scene, play] of SCENES) {
  test(`the server outlives its editor: ${scene}`, async (t) => {
    const { tokens, proxy, openEditor } = await setUp(t);
    const { token, cancel } = CancellationToken.create();
    openEditor()
      .sendRequest("hover", { ms: 200 }, token)
      .catch(() => {});
    await until(() => tokens.length === 1);
    // This editor throws if it is asked to send on a closed connection.
    await play(proxy, cancel).catch((error) => assert.match(error.errors[0].message, /closed/));
    await delay(300);
    await proxy.recover();
    assert.equal(await openEditor().sendRequest("hover", { ms: 0 }), "text");
  });
}

test("a rollback that fails after the answer is logged", async (t) => {
  const log = t.mock.method(console, "error", () => {});
  const [{ token, cancel }, failure] = [CancellationToken.create(), new Error("No rollback")];
  const rename = (_params, own) =>
    delay(9000, own).finally(() => delay(20).then(() => Promise.reject(failure)));
  const answer = cancellable(rename)({}, token);
  cancel();
  await assert.rejects(answer, { code: -32800 });
  await until(() => log.mock.callCount() > 0);
  assert.deepEqual(log.mock.calls[0].arguments, [failure]);
});
