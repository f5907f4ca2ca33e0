import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { waitForEvent } from "cancelkit";
import { WebSocket, WebSocketServer } from "ws";
import { serve } from "./support.js";

test("waitForEvent gives the data of a ws socket and of Node's MessagePort", async (t) => {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  t.after(() => server.close());
  await once(
    server.on("connection", (socket) => (socket.send("hello"), socket.close())),
    "listening",
  );
  const socket = new WebSocket(`ws://127.0.0.1:${server.address().port}`);
  assert.deepEqual(await waitForEvent(socket, "message"), Buffer.from("hello"));
  const { port1, port2 } = new MessageChannel();
  port2.postMessage("hello");
  assert.equal(await waitForEvent(port1, "message"), "hello");
  port1.close();
});

test("it rejects when the server refuses the socket", async (t) => {
  const url = await serve(t, (_request, response) => response.writeHead(401).end());
  await assert.rejects(waitForEvent(new WebSocket(url), "open"), /401/);
});
