// A server that shuts down well. The first SIGINT or SIGTERM drains it, and a second ends it at once.
// Usage: node examples/server.js [port] [grace period in ms]

import { once } from "node:events";
import { createServer } from "node:http";
import { constants } from "node:os";
import { CancellationToken, CancellationTokenSource } from "cancelkit";
import { delay, isCancellationOf, Limiter, poll } from "cancelkit";
import { fromHttpResponse, fromProcessSignals } from "cancelkit/node";

const [port = 8080, grace = 10_000] = process.argv.slice(2).map(Number);

/** Cancelled by the signal: take no more work. */
const stopping = fromProcessSignals().token;
/** Cancelled when the grace period is over: stop what is left. */
const work = new CancellationTokenSource();
/** Knows which handlers are still running. Give it a number to limit them too. */
const handlers = new Limiter(Infinity);

/** Your application goes here. */
async function handle(request, response, /** @type {CancellationToken} */ token) {
  if (request.url === "/events") {
    // An event stream never finishes, so it gets no grace.
    response.writeHead(200, { "Content-Type": "text/event-stream" });
    const beat = () => void response.write(`data: ${Date.now()}\n\n`);
    const streaming = CancellationToken.race(token, stopping);
    await poll(beat, { interval: 1000 }, streaming).catch((error) => {
      if (!isCancellationOf(error, streaming)) throw error;
    });
    return response.end();
  }
  try {
    console.log(`Started ${request.url}`);
    await delay(Number(request.url.slice(1)) || 0, token); // /250 takes 250 ms
    response.end("Done\n");
  } finally {
    await delay(20); // Cleanup does not take the token, which may be cancelled.
    console.log(`Cleaned up ${request.url}`);
  }
}

const server = createServer((request, response) => {
  // Once stopping, a keep-alive connection ends with its response.
  const unregister = stopping.onCancellationRequested(() => {
    if (!response.headersSent) response.setHeader("Connection", "close");
    else response.once("finish", () => request.socket.end());
  });
  response.once("close", unregister);

  const token = fromHttpResponse(response, work.token);
  handlers
    .run((token) => handle(request, response, token), token)
    .catch((error) => {
      const isCancelled = isCancellationOf(error, token);
      if (!isCancelled || error.suppressed) console.error(error);
      if (!response.headersSent) response.writeHead(isCancelled ? 503 : 500).end();
      else if (!response.writableEnded) response.destroy();
    });
});
await once(server.listen(port, "127.0.0.1"), "listening");
console.log(`Listening on http://127.0.0.1:${server.address().port}`);

const signal = await new Promise((resolve) => stopping.onCancellationRequested(resolve));
console.log(`${signal}: draining`);
work.cancelAfter(grace);
// close() stops accepting and ends idle connections. It calls back when the last one has gone.
await work.token.racePromise(new Promise((resolve) => server.close(resolve))).catch(() => {});
await handlers.whenIdle();
await delay(0); // Lets the last answers out.
server.closeAllConnections();
process.exitCode = 128 + constants.signals[signal];
