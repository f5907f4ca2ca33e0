// A server that shuts down well. The first SIGINT or SIGTERM drains it, and a second ends it at once.
// Usage: node examples/server.js [port] [grace period in ms]
// Needs Node 20.

import { once } from "node:events";
import { createServer, STATUS_CODES } from "node:http";
import { Server } from "node:net";
import { constants } from "node:os";
import {
  CancellationToken,
  CancellationTokenSource,
  delay,
  isCancellationOf,
  Limiter,
  poll,
} from "cancelkit";
import { fromHttpResponse, fromProcessSignals } from "cancelkit/node";

const [port = 8080, grace = 10_000] = process.argv.slice(2).map(Number);
/** How long handlers get to clean up after the grace period. Then the process exits without them. */
const CLEANUP = 2000;

/** Cancelled by the signal: take no more work. Close your WebSockets on it too. */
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

/** The headers that the handler has set, such as a length, are those of an answer that never came. */
function answerFailure(response, status) {
  for (const name of response.getHeaderNames()) {
    if (name !== "connection") response.removeHeader(name);
  }
  response.writeHead(status, STATUS_CODES[status], { "Content-Length": 0 }).end();
}

const server = createServer((request, response) => {
  // Once stopping, a keep-alive connection ends with its response.
  const unregister = stopping.onCancellationRequested(() => {
    if (!response.headersSent) response.setHeader("Connection", "close");
  });
  const token = fromHttpResponse(response, work.token);
  handlers
    .run((token) => handle(request, response, token), token)
    .catch((error) => {
      const isCancelled = isCancellationOf(error, token);
      if (!isCancelled || error.suppressed) console.error(error);
      if (!response.headersSent) answerFailure(response, isCancelled ? 503 : 500);
      else if (!response.writableEnded) response.destroy();
    })
    .finally(unregister);
});

/** Every connection, also those that were upgraded, which the server no longer counts as its own. */
const sockets = new Set();
server.on("connection", (socket) => {
  sockets.add(socket.once("close", () => sockets.delete(socket)));
});
const isFlushed = () => [...sockets].every((socket) => socket.writableLength === 0);

await once(server.listen(port, "127.0.0.1"), "listening");
server.on("error", (error) => console.error(error));
console.log(`Listening on http://127.0.0.1:${server.address().port}`);

const signal = await new Promise((resolve) => stopping.onCancellationRequested(resolve));
console.log(`${signal}: draining`);
work.cancelAfter(grace);
// This only stops accepting. `server.close()` also closes idle connections, and takes for idle one
// whose response has ended but is still being sent.
Server.prototype.close.call(server);
function isDrained() {
  if (isFlushed()) server.closeIdleConnections();
  // Browsers and load balancers open connections in advance, which Node does not count as idle.
  for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
  return sockets.size === 0 && handlers.activeCount === 0;
}
await poll(isDrained, { interval: 20 }, work.token).catch(() => {});

const lastChance = CancellationToken.timeout(CLEANUP);
await handlers.whenIdle(lastChance).catch(() => console.error("Some handlers did not stop"));
await delay(0); // Lets the last answers out.
for (const socket of sockets) socket.destroy();
process.exitCode = 128 + constants.signals[signal];
// Whatever else is still open, such as a cluster's channel or a pool, must not keep it running.
setTimeout(() => process.exit(), 250).unref();
