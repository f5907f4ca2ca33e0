// The server under soak. A request is /<id>/<kind>, and goes through a supervisor, a deadline, a cache,
// a retry and a limiter to a backend that answers, fails once or stalls.

import { createServer } from "node:http";
import { getHeapSpaceStatistics } from "node:v8";
import * as kit from "cancelkit";
import { fromHttpResponse, fromProcessSignals } from "cancelkit/node";
import QuickLRU from "quick-lru";

const supervisor = new kit.TaskSupervisor({ onError: () => work.reported++ });
fromProcessSignals().token.onCancellationRequested(() => supervisor.close());
const limiter = new kit.Limiter(24);
const cache = new kit.PromiseCache({ store: new QuickLRU({ maxSize: 200 }) });

const timesEnded = new Uint8Array(Number(process.argv[2]));
const counts = { answered: 0, timedOut: 0, hungUp: 0, shutDown: 0, failed: 0 };
const work = { requests: 0, backendCalls: 0, retries: 0, cleanups: 0, reported: 0, warnings: 0 };
process.on("warning", (warning) => console.error(warning, ++work.warnings));

// Counted here, because Node's own list leaves out timers that keep no process alive.
const timers = new Set();
const { setTimeout, clearTimeout } = globalThis;
globalThis.setTimeout = (callback, ms) => {
  const timer = setTimeout(() => (timers.delete(timer), callback()), ms);
  timers.add(timer);
  return timer;
};
globalThis.clearTimeout = (timer) => (timers.delete(timer), clearTimeout(timer));

async function backend(key, attempt, token) {
  work.backendCalls++;
  try {
    void token.signal;
    await kit.delay(key.startsWith("stall") ? 60_000 : 1, token);
    if (attempt === 1 && key.endsWith("7")) throw new Error("Flaky");
    return key;
  } finally {
    await kit.delay(0);
    work.cleanups++;
  }
}

function load(key, token) {
  let attempts = 0;
  const attempt = (own) => limiter.run((own) => backend(key, ++attempts, own), own);
  const options = { attempts: 3, delay: 1, onRetry: () => work.retries++ };
  return cache.get(key, (own) => kit.retry(attempt, options, own), token);
}

function outcomeOf(error) {
  if (error instanceof kit.TimeoutError) return "timedOut";
  if (kit.isCancellationOf(error, supervisor.token)) return "shutDown";
  return error.reason === "The client disconnected" ? "hungUp" : "failed";
}

const server = createServer(async (request, response) => {
  const [, id, kind] = request.url.split("/");
  // Neighbouring requests share a key, so that fills are joined and left.
  const key = `${kind === "answered" ? "value" : "stall"} ${Math.floor(id / 20)}`;
  let outcome = "answered";
  work.requests++;
  response.flushHeaders();
  try {
    const timeout = kind === "timedOut" ? 5 : 60_000;
    const handle = (token) => kit.withTimeout(timeout, (own) => load(key, own), token);
    const value = await supervisor.spawn(handle, fromHttpResponse(response));
    if (value !== key) outcome = "failed";
  } catch (error) {
    outcome = outcomeOf(error);
  }
  timesEnded[id]++;
  counts[outcome]++;
  response.end(outcome);
});

/** The compiler goes on adding code, and its own data, for longer than a short soak lasts. */
function heapWithoutCode() {
  const spaces = getHeapSpaceStatistics().filter((space) => !/code|trusted/.test(space.space_name));
  return spaces.reduce((sum, space) => sum + space.space_used_size, 0);
}

/** Waits until the server is idle, and then takes stock. */
async function report() {
  await kit.poll(() => supervisor.activeCount === 0, { interval: 10 });
  await limiter.whenIdle();
  for (let round = 0; round < 3; round++) await kit.delay(10).then(() => globalThis.gc());
  process.send({
    counts,
    work,
    endedOnce: timesEnded.reduce((sum, times) => sum + (times === 1), 0),
    listeners: kit.inspectToken(supervisor.token).listeners,
    timers: timers.size,
    heap: heapWithoutCode(),
  });
}

process.on("message", report);
process.on("disconnect", () => server.close().closeAllConnections());
server.listen({ port: 0, host: "127.0.0.1", backlog: 2048 }, () => process.send(server.address()));
