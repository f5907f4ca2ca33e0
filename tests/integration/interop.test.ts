import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { PassThrough } from "node:stream";
import { setTimeout } from "node:timers/promises";
import axios from "axios";
import { CancellationToken, isCancellation, isCancellationOf } from "cancelkit";
import * as rpc from "vscode-jsonrpc/node";
import { deferred, never, rejectionOf } from "../support/async";
import { serve } from "../support/server";
import { listenersOn } from "../support/tokens";

test.each([
  ["fetch", (url, signal) => fetch(url, { signal })],
  ["axios", (url, signal) => axios.get(url, { signal, proxy: false })],
])("cancelling a request made by %s closes its connection", async (_name, request) => {
  using site = await serve(() => {});
  const { token, cancel } = CancellationToken.create();
  const failure = rejectionOf(request(site.url, token.signal));
  const [, response] = await once(site.server, "request");
  cancel("why");
  await once(response, "close");
  expect(isCancellation(await failure)).toBe(true);
});

test("fetch rejects with the deadline's own error", async () => {
  using site = await serve(() => {});
  const token = CancellationToken.timeout(30);
  expect(await rejectionOf(fetch(site.url, { signal: token.signal }))).toBe(token.reason);
});

test.each([
  ["node:fs", (signal) => readFile(__filename, { signal })],
  ["node:timers/promises", (signal) => setTimeout(60_000, null, { signal })],
])("%s stops, with our error as the cause", async (_name, start) => {
  const { token, cancel } = CancellationToken.create();
  const failure = rejectionOf(start(token.signal));
  cancel("why");
  expect(isCancellation(await failure)).toBe(true);
  expect((await failure).cause).toBe(token.signal.reason);
});

test("a token crosses a vscode-jsonrpc connection", async () => {
  const [up, down] = [new PassThrough(), new PassThrough()];
  const [client, server] = [
    rpc.createMessageConnection(down, up),
    rpc.createMessageConnection(up, down),
  ];
  const started = deferred();
  server.onRequest("echo", () => "done");
  server.onRequest("stall", (theirs) => {
    started.resolve();
    const race = CancellationToken.from(theirs).racePromise(never());
    return race.catch((error) => error.name);
  });
  client.listen();
  server.listen();
  const { token, cancel } = CancellationToken.create();
  expect(await client.sendRequest("echo", token)).toBe("done");
  expect(listenersOn(token)).toBe(0);
  const reply = client.sendRequest("stall", token);
  await started.promise;
  cancel();
  expect(await reply).toBe("AbortError");

  // Cancelled, content modified, cancelled by the server, and failed.
  server.onRequest("fail", (code) => new rpc.ResponseError(code, "Cancelled"));
  const answers = [-32800, -32801, -32802, -32803].map((code) =>
    client.sendRequest("fail", code).catch((error) => isCancellationOf(error, token)),
  );
  expect(await Promise.all(answers)).toEqual([true, false, false, false]);
  client.dispose();
  server.dispose();
});

test("vscode-jsonrpc's Cancelled, which never calls a listener, is seen as cancelled", () => {
  const listener = jest.fn();
  CancellationToken.from(rpc.CancellationToken.Cancelled).onCancellationRequested(listener);
  expect(listener).toHaveBeenCalledTimes(1);
});

test("vscode-jsonrpc's shared-array token can be read and raced", async () => {
  const [sender, request] = [new rpc.SharedArraySenderStrategy(), { id: 1 }];
  sender.enableCancellation(request);
  const theirs = new rpc.SharedArrayReceiverStrategy().createCancellationTokenSource(request).token;
  const token = CancellationToken.race(theirs);
  const failure = rejectionOf(token.racePromise(never()));
  expect(token.isCancellationRequested).toBe(false);
  await sender.sendCancellation(undefined, 1);
  expect(isCancellation(await failure)).toBe(true);
});
