// A server that shuts down well. The first SIGINT or SIGTERM drains it, and a second ends it at once.
// Usage: node examples/server.js [port] [grace period in ms] [ms to keep accepting after the signal]
// Needs Node 20. It is for HTTP/1, and not for http2.

import { once } from "node:events";
import { createServer, STATUS_CODES } from "node:http";
import { Server } from "node:net";
import { constants } from "node:os";
import {
  CancellationToken,
  delay,
  failuresOf,
  isCancellationOf,
  poll,
  TaskSupervisor,
} from "cancelkit";
import { fromHttpResponse, fromProcessSignals } from "cancelkit/node";

const [port = 8080, grace = 10_000, keepAccepting = 0] = process.argv.slice(2).map(Number);
const { token: interrupted } = fromProcessSignals();

/** Spawn your background jobs on it too, and close your WebSockets on its `closingToken`. */
const supervisor = new TaskSupervisor({ onError: (error) => console.error(error) });

/** Your application goes here. */
async function handle(request, response, /** @type {CancellationToken} */ token) {
  if (request.url === "/events") {
    // An event stream never finishes, so it gets no grace.
    response.writeHead(200, { "Content-Type": "text/event-stream" });
    const beat = () => void response.write(`data: ${Date.now()}\n\n`);
    const streaming = CancellationToken.race(token, supervisor.closingToken);
    await poll(beat, { interval: 1000 }, streaming).catch((error) => {
      if (failuresOf(error, streaming).length > 0) throw error;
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
  // Once closing, a keep-alive connection ends with its response.
  const unregister = supervisor.closingToken.onCancellationRequested(() => {
    if (!response.headersSent) response.setHeader("Connection", "close");
  });
  supervisor
    .spawn((token) => handle(request, response, token), fromHttpResponse(response))
    .catch((error) => {
      const status = isCancellationOf(error, supervisor.token) ? 503 : 500;
      if (!response.headersSent) answerFailure(response, status);
      else if (!response.writableEnded) response.destroy();
    })
    .finally(unregister);
});

/** Every connection, also those that were upgraded. On node:https, only the secure one knows its data. */
const sockets = new Set();
const track = (socket) => sockets.add(socket.once("close", () => sockets.delete(socket)));
server.on("connection", track).on("secureConnection", track);

function isDrained() {
  // Node takes for idle a connection whose response has ended but is still being sent.
  if ([...sockets].every((socket) => socket.writableLength === 0)) server.closeIdleConnections();
  // Browsers and load balancers open connections in advance, which Node does not count as idle.
  for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
  return sockets.size === 0;
}

await once(server.listen(port, "127.0.0.1"), "listening");
server.on("error", (error) => console.error(error));
console.log(`Listening on http://127.0.0.1:${server.address().port}`);

const signal = await new Promise((resolve) => interrupted.onCancellationRequested(resolve));
// Kubernetes goes on sending requests for a few seconds after it has sent the signal.
if (keepAccepting > 0) await delay(keepAccepting);
console.log(`${signal}: draining`);
Server.prototype.close.call(server); // Only stops accepting. `server.close()` closes idle ones too.
supervisor.spawn((token) => poll(isDrained, { interval: 20 }, token));
await supervisor.close({ grace, cleanup: 2000 }).catch((error) => console.error(error.message));
await delay(0); // Lets the last answers out.
for (const socket of sockets) socket.destroy();
process.exitCode = 128 + constants.signals[signal];
// Whatever else is still open, such as a cluster's channel or a pool, must not keep it running.
setTimeout(() => process.exit(), 250).unref();
