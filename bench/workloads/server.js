// A real HTTP server on loopback. Each request is linked to the application and to its client's hang-up,
// has a timeout, and hands its signal to three waits. Only the server's CPU time counts.

import { fork } from "node:child_process";
import { once, setMaxListeners } from "node:events";
import { createServer } from "node:http";
import { setImmediate } from "node:timers/promises";
import { kit, nodeKit } from "../kit.js";

const [REQUESTS, TIMEOUT] = [1600, 30_000];

async function work(signal) {
  for (let step = 0; step < 3; step++) await setImmediate(undefined, { signal });
}

function withCancelkit() {
  const application = new kit.CancellationTokenSource();
  return (response) =>
    kit.runWithTimeout(
      TIMEOUT,
      (token) => work(token.signal),
      nodeKit.fromHttpResponse(response, application.token),
    );
}

function abortedByHangUp(response) {
  const controller = new AbortController();
  response.once("close", () => response.writableEnded || controller.abort());
  return controller;
}

function byHand() {
  const application = new AbortController().signal;
  setMaxListeners(0, application);
  return async (response) => {
    application.throwIfAborted();
    const controller = abortedByHangUp(response);
    const abort = () => controller.abort();
    application.addEventListener("abort", abort);
    const timer = setTimeout(abort, TIMEOUT);
    try {
      await work(controller.signal);
    } finally {
      clearTimeout(timer);
      application.removeEventListener("abort", abort);
    }
  };
}

function withAny() {
  const application = new AbortController().signal;
  return (response) => {
    const hangUp = abortedByHangUp(response).signal;
    return work(AbortSignal.any([application, hangUp, AbortSignal.timeout(TIMEOUT)]));
  };
}

const serving = (makeHandler) => async () => {
  const handle = makeHandler();
  const server = createServer({ keepAliveTimeout: 0 }, async (_request, response) => {
    await handle(response);
    response.end("done");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const client = fork(new URL("../client.js", import.meta.url), [server.address().port]);
  await once(client, "message");
  return async (count) => {
    const before = process.cpuUsage();
    client.send(count * REQUESTS);
    await once(client, "message");
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000;
  };
};

export default [
  {
    name: "a request to a real server",
    operations: REQUESTS,
    contenders: {
      cancelkit: serving(withCancelkit),
      "AbortController, by hand": serving(byHand),
      "AbortSignal.any": serving(withAny),
      "no cancellation": serving(() => () => work(undefined)),
    },
  },
];
