// The second hop: gRPC in, a pool of worker threads out.

import grpc from "@grpc/grpc-js";
import { inspectToken } from "cancelkit";
import { fromGrpcCall } from "cancelkit/node";
import { shareToken } from "cancelkit/worker";
import { Piscina } from "piscina";
import { Primes } from "./primes.js";

const filename = new URL("worker.js", import.meta.url).href;
const pool = new Piscina({ filename, minThreads: 1, maxThreads: 1, atomics: "disabled" });
pool.on("error", (error) => console.error(error));

async function count(call, reply) {
  const token = fromGrpcCall(call);
  // Not piscina's own `signal`, which kills the worker and skips its `finally`.
  const shared = shareToken(token);
  let outcome = "answered";
  try {
    const job = { below: call.request.below, token: shared.handle };
    reply(null, await pool.run(job, { transferList: shared.transfer }));
  } catch (error) {
    outcome = error.message;
    const isLate = token.reason?.name === "TimeoutError";
    reply({ code: isLate ? grpc.status.DEADLINE_EXCEEDED : grpc.status.ABORTED, details: outcome });
  } finally {
    shared.dispose();
  }
  console.log(`service: ${outcome}; listeners left: ${inspectToken(token).listeners}`);
}

const server = new grpc.Server();
server.addService(Primes.service, { count });
server.bindAsync("127.0.0.1:0", grpc.ServerCredentials.createInsecure(), (error, port) => {
  if (error) throw error;
  console.log(`service: at 127.0.0.1:${port}`);
});
