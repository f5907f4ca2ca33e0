// Sends the soak server its requests from this process, and checks that it accounts for them all.
// Usage: npm run soak -- [requests]

import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { Agent, get } from "node:http";
import { text } from "node:stream/consumers";
import { CancellationToken, mapConcurrent, waitForEvent } from "cancelkit";

const REQUESTS = Number(process.argv[2] ?? 200_000);
const [BATCHES, AT_ONCE, IN_FLIGHT_AT_SHUTDOWN] = [10, 64, 1000];
const HEAP_TOLERANCE = 512 * 1024;
assert(REQUESTS > 0 && REQUESTS % BATCHES === 0, "The number of requests must be a multiple of 10");

const token = CancellationToken.timeout(10 * 60_000);
const server = fork(new URL("server.js", import.meta.url), [REQUESTS + IN_FLIGHT_AT_SHUTDOWN], {
  execArgv: ["--expose-gc"],
});
const agent = new Agent({ keepAlive: true });
const sent = { answered: 0, timedOut: 0, hungUp: 0, shutDown: 0, failed: 0 };
const range = (start, length) => Array.from({ length }, (_, index) => start + index);

/** Resolves once the server has begun to handle the request. */
function send(port, id, kind) {
  sent[kind]++;
  const request = get({ host: "127.0.0.1", port, path: `/${id}/${kind}`, agent });
  return waitForEvent(request, "response", token);
}

async function exchange(port, id) {
  const kind = { 3: "timedOut", 8: "hungUp" }[id % 10] ?? "answered";
  const response = await send(port, id, kind);
  if (kind === "hungUp") response.destroy();
  else assert.equal(await token.racePromise(text(response)), kind);
}

async function takeStock() {
  server.send("report");
  const report = await waitForEvent(server, "message", token);
  const { counts, work, endedOnce, listeners, timers } = report;
  assert.deepEqual(counts, sent, "the outcomes differ from what was sent");
  assert.equal(endedOnce, work.requests, "a request did not end exactly once");
  assert.equal(work.reported, counts.timedOut, "not just the timeouts were reported");
  assert.equal(work.cleanups, work.backendCalls, "a cleanup did not run");
  assert.deepEqual(
    { listeners, timers, warnings: work.warnings },
    { listeners: 0, timers: 0, warnings: 0 },
  );
  console.log(`${work.requests} requests, heap ${Math.round(report.heap / 1024)} KiB`);
  return report;
}

try {
  const { port } = await waitForEvent(server, "message", token);
  const heaps = [];
  for (const batch of range(0, BATCHES)) {
    const ids = range((batch * REQUESTS) / BATCHES, REQUESTS / BATCHES);
    await mapConcurrent(ids, (id) => exchange(port, id), { concurrency: AT_ONCE }, token);
    heaps.push((await takeStock()).heap);
  }
  // The first batches warm up the compiler and fill the cache.
  const growth = heaps.at(-1) - heaps[2];
  assert(growth < HEAP_TOLERANCE, `the heap grew by ${growth} bytes`);

  const last = range(REQUESTS, IN_FLIGHT_AT_SHUTDOWN);
  const inFlight = await mapConcurrent(
    last,
    (id) => send(port, id, "shutDown"),
    { concurrency: AT_ONCE },
    token,
  );
  server.kill("SIGTERM");
  for (const response of inFlight)
    assert.equal(await token.racePromise(text(response)), "shutDown");
  const { counts, work } = await takeStock();
  server.disconnect();
  assert.equal(await waitForEvent(server, "exit", token), 0);
  console.log({ ...counts, ...work, heapGrowth: growth });
  console.log("Every request is accounted for, and no listener, timer or warning is left");
} finally {
  agent.destroy();
  server.kill("SIGKILL");
}
