// The first hop: HTTP in, gRPC out.
// Usage: node gateway.js <the service's address> <deadline in ms>

import { createServer } from "node:http";
import grpc from "@grpc/grpc-js";
import { fromCallback, inspectToken, runWithTimeout, TimeoutError } from "cancelkit";
import { fromHttpResponse } from "cancelkit/node";
import { Primes } from "./primes.js";
/** @import { CancellationToken } from "cancelkit" */

const [address, timeout] = process.argv.slice(2);
const primes = new Primes(address, grpc.credentials.createInsecure(), {
  "grpc.enable_http_proxy": 0,
  // Without pings it would go on using a connection that has gone silent.
  "grpc.keepalive_time_ms": 10_000,
  "grpc.keepalive_timeout_ms": 5000,
});

/** gRPC carries both the deadline and the cancellation, so there is no protocol of ours. */
function countPrimes(below, /** @type {CancellationToken} */ token) {
  return fromCallback((resolve, reject) => {
    const options = { deadline: Date.now() + token.timeRemaining };
    const call = primes.count({ below }, options, (error, reply) => {
      if (!error) resolve(reply);
      else reject(error.code === grpc.status.DEADLINE_EXCEEDED ? new TimeoutError() : error);
    });
    return () => call.cancel();
  }, token);
}

const server = createServer(async (request, response) => {
  const token = fromHttpResponse(response);
  const below = Number(request.url.slice(1));
  let outcome = "answered";
  try {
    const reply = await runWithTimeout(
      Number(timeout),
      (token) => countPrimes(below, token),
      token,
    );
    response.end(JSON.stringify(reply));
  } catch (error) {
    outcome = error.message;
    response.writeHead(error instanceof TimeoutError ? 504 : 502).end(error.message);
  }
  console.log(`gateway: ${outcome}; listeners left: ${inspectToken(token).listeners}`);
});

server.on("error", (error) => console.error(error));
server.listen(0, "127.0.0.1", () => console.log(`gateway: at 127.0.0.1:${server.address().port}`));
