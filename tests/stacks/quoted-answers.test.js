// Connect and version 2 of MCP's client answer an abort with an error that only quotes the reason.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { create, createFileRegistry } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import { Code, ConnectError, createClient } from "@connectrpc/connect";
import { connectNodeAdapter, createConnectTransport } from "@connectrpc/connect-node";
import { Client, InMemoryTransport } from "@modelcontextprotocol/client";
import { McpServer } from "@modelcontextprotocol/server";
import { CancellationToken, failuresOf, isCancellationOf, runWithTimeout } from "cancelkit";
import { serve } from "./support.js";

const never = () => new Promise(() => {});
const errorOf = (promise) => promise.then(assert.fail, (error) => error);

async function connect(t, answer = never) {
  const file = create(FileDescriptorProtoSchema, {
    name: "test.proto",
    syntax: "proto3",
    messageType: [{ name: "Empty" }],
    service: [
      { name: "Test", method: [{ name: "Ask", inputType: ".Empty", outputType: ".Empty" }] },
    ],
  });
  const service = createFileRegistry(file, () => undefined).getService("Test");
  const routes = (router) => router.service(service, { ask: answer });
  const baseUrl = await serve(t, connectNodeAdapter({ routes }));
  const client = createClient(service, createConnectTransport({ baseUrl, httpVersion: "1.1" }));
  return ({ signal, timeout }) => client.ask({}, { signal, timeoutMs: timeout });
}

async function mcp(t) {
  const [server, client] = [McpServer, Client].map(
    (End) => new End({ name: "test", version: "1" }),
  );
  server.registerTool("search", {}, never);
  const [near, far] = InMemoryTransport.createLinkedPair();
  await Promise.all([server.connect(far), client.connect(near)]);
  t.after(() => Promise.all([client.close(), server.close()]));
  return ({ signal, timeout }) => client.callTool({ name: "search" }, { signal, timeout });
}

for (const [name, open] of Object.entries({ Connect: connect, "MCP 2": mcp })) {
  describe(name, () => {
    test("a call that is cancelled is the cancellation, and no other token's", async (t) => {
      const [call, { token, cancel }] = [await open(t), CancellationToken.create()];
      setTimeout(cancel, 20, "Stop");
      const error = await errorOf(runWithTimeout(20_000, call, token));
      assert.deepEqual([error === token.signal.reason, error.suppressed], [true, undefined]);

      const early = await errorOf(call(token));
      assert.deepEqual(failuresOf(early, token), []);
      assert.deepEqual(failuresOf(early, CancellationToken.Cancelled), [early]);
    });

    test("also if it was given a plain signal", async (t) => {
      const [call, controller] = [await open(t), new AbortController()];
      setTimeout(() => controller.abort(), 20);
      assert.deepEqual(failuresOf(await errorOf(call(controller)), controller.signal), []);
    });

    test("a timeout around the call carries nothing", async (t) => {
      const { name, suppressed } = await errorOf(runWithTimeout(20, await open(t)));
      assert.deepEqual([name, suppressed], ["TimeoutError", undefined]);
    });

    test("its own timeout, and an answer that quotes an inner token's, are failures", async (t) => {
      const call = await open(t);
      for (const options of [{ timeout: 20 }, CancellationToken.timeout(20)]) {
        const error = await errorOf(call(options));
        assert.deepEqual(failuresOf(error, CancellationToken.Cancelled), [error]);
      }
    });

    test("so is an answer that came out of a task whose token was live", async (t) => {
      const [call, inner] = [await open(t), CancellationToken.create()];
      setTimeout(inner.cancel, 20);
      const error = await errorOf(runWithTimeout(20_000, () => call(inner.token)));
      assert.equal(isCancellationOf(error, CancellationToken.Cancelled), false);
    });
  });
}

test("a Connect server's own `canceled` is a failure", async (t) => {
  const call = await connect(t, () => Promise.reject(new ConnectError("No", Code.Canceled)));
  const error = await errorOf(call({}));
  assert.deepEqual([error.code, isCancellationOf(error, CancellationToken.Cancelled)], [1, false]);
});
