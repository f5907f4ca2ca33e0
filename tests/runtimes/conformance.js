// Runs beside the installed package on each runtime. It must pass, and then exit by itself.

import { once } from "node:events";
import { createServer, get } from "node:http";
import process from "node:process";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { isMainThread, parentPort, Worker } from "node:worker_threads";
import * as kit from "cancelkit";
import { fromHttpResponse, fromProcessSignals } from "cancelkit/node";
import { receiveToken, shareToken } from "cancelkit/worker";
import { expectEqual, runChecks } from "./checks.js";

const { CancellationToken, CancellationTokenSource } = kit;
const reasonOf = (token) => new Promise((resolve) => token.onCancellationRequested(resolve));

async function checkMainEntryAndHttp() {
  let disconnection;
  const server = createServer((_request, response) => {
    disconnection = reasonOf(fromHttpResponse(response));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}/`;
  await runChecks(kit, url);
  async function waitsForFetch() {
    await kit.runWithTimeout(200, ({ signal }) => fetch(url, { signal }));
  }
  const { stack } = await waitsForFetch().catch((error) => error);
  // Bun's engine is not V8.
  if (!process.versions.bun) expectEqual(stack.includes("waitsForFetch"), true);
  const client = CancellationToken.create();
  const request = fetch(url, { signal: client.token.signal }).catch(() => {});
  await once(server, "request");
  client.cancel();
  expectEqual(await kit.withTimeout(5000, disconnection), "The client disconnected");
  await request;
  server.close();
  server.closeAllConnections();
}

/** On Node 20 and 22, a loop over the body itself never ends here, since the rest has already come. */
async function checkStopInBusyLoop() {
  const server = createServer((_request, response) => {
    response.write("first");
    setTimeout(() => response.end("rest"), 20);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}/`;
  const { token, cancel } = CancellationToken.create();
  const open = async ({ signal }) => (await fetch(url, { signal })).body;
  async function read() {
    for await (const chunk of kit.withIdleTimeout(5000, open, token)) {
      await kit.delay(200, CancellationToken.None);
      cancel(chunk && "Stop");
    }
  }
  expectEqual(await read().catch((error) => error.reason), "Stop");
  server.close();
  server.closeAllConnections();
}

/** Each version of Node has its own words for a stream that was cut off. */
async function checkCutOffStreams() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { token, cancel } = CancellationToken.create();
  const request = get({ host: "127.0.0.1", port: server.address().port, signal: token.signal });
  const [, response] = await once(server, "request");
  const connected = fromHttpResponse(response);
  response.write("part");
  const [body] = await once(
    request.on("error", () => {}),
    "response",
  );
  const read = text(body).catch((error) => kit.isCancellationOf(error, token));
  cancel();
  await reasonOf(connected);
  const piped = pipeline(Readable.from(["rest"]), response).catch((error) =>
    kit.isCancellationOf(error, connected),
  );
  expectEqual(await read, true);
  // Deno's `pipeline` has a bug there, and throws a TypeError of its own.
  if (!process.versions.deno) expectEqual(await piped, true);
  server.close();
}

/** A warning would be on standard error, which has to stay empty. */
function checkManyRequests() {
  const { signal } = new CancellationTokenSource().token;
  return Array.from({ length: 2000 }, () => new Request("http://127.0.0.1/", { signal }));
}

async function checkWorker(mode) {
  const [worker, source] = [new Worker(new URL(import.meta.url)), new CancellationTokenSource()];
  const shared = shareToken(source.token);
  worker.postMessage({ mode, token: shared.handle }, shared.transfer);
  await once(worker, "message");
  source.cancel("why");
  expectEqual(await once(worker, "message"), ["why"]);
  shared.dispose();
  await worker.terminate();
}

async function work({ mode, token: handle }) {
  const token = receiveToken(handle);
  parentPort.postMessage("started");
  if (mode === "busy") while (!token.isCancellationRequested);
  parentPort.postMessage(await reasonOf(token));
}

if (isMainThread) {
  await checkMainEntryAndHttp();
  await checkCutOffStreams();
  await checkStopInBusyLoop();
  checkManyRequests();
  await checkWorker("busy");
  await checkWorker("listening");

  const { token } = fromProcessSignals(["SIGTERM"]);
  process.kill(process.pid, "SIGTERM");
  expectEqual(await kit.withTimeout(5000, reasonOf(token)), "SIGTERM");

  // None of these may keep the process alive.
  void CancellationToken.timeout(3_600_000).signal;
  await CancellationToken.timeout(3_600_000).racePromise(1);
  receiveToken(shareToken(CancellationToken.timeout(3_600_000)).handle);
  console.log("conforms");
} else {
  parentPort.on("message", work);
}
