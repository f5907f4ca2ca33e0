import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { buildSync } from "esbuild";
import { execa } from "execa";
import { freePort } from "queue-example/redis.js";
import { here, serve, temporaryFolder, until } from "./support.js";

const { default: binary, compatibilityDate } = createRequire(import.meta.url)("workerd");
/** The oldest that can share a limiter. It has no `FinalizationRegistry`, and clones errors in another way. */
const OLD_DATE = "2024-10-14";
let workerd, port, oldPort;

async function get(path, ms = 20_000, at = port) {
  const signal = AbortSignal.timeout(ms);
  const response = await fetch(`http://127.0.0.1:${at}${path}`, { signal });
  assert.equal(response.status, 200);
  return response.json();
}
const hasStarted = (name) => until(async () => (await get("/state")).started.includes(name));

before(async () => {
  const cwd = temporaryFolder();
  port = await freePort();
  do oldPort = await freePort();
  while (oldPort === port);
  const entryPoints = [join(here, "apps/workerd.js")];
  buildSync({ entryPoints, bundle: true, format: "esm", outfile: join(cwd, "main.js") });
  const config = `
    using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (
          modules = [(name = "main.js", esModule = embed "main.js")],
          durableObjectNamespaces = [(className = "Pausing", uniqueKey = "pausing")],
          durableObjectStorage = (inMemory = void),
          bindings = [(name = "objects", durableObjectNamespace = "Pausing")],
          compatibilityDate = "${compatibilityDate}")),
        (name = "old", worker = (
          modules = [(name = "main.js", esModule = embed "main.js")],
          compatibilityDate = "${OLD_DATE}")),
        (name = "internet", network = (allow = ["127.0.0.1/32"]))],
      sockets = [
        (name = "http", address = "127.0.0.1:${port}", http = (), service = "main"),
        (name = "old", address = "127.0.0.1:${oldPort}", http = (), service = "old")]);`;
  writeFileSync(join(cwd, "config.capnp"), config);
  workerd = execa(binary, ["serve", "config.capnp"], { cwd, reject: false, killSignal: "SIGKILL" });
  await until(() => get("/state").catch(() => false));
});
after(() => workerd.kill());

test("it conforms", async (t) => {
  assert((await get(`/checks?slow=${await serve(t, () => {})}`)) > 10);
});

for (const [date, portOf] of [
  [compatibilityDate, () => port],
  [OLD_DATE, () => oldPort],
]) {
  test(`at the date ${date}, a cancelled fetch and a returned body are the cancellation`, async (t) => {
    const silent = await serve(t, () => {});
    const stalled = await serve(t, (_request, response) => response.write("part"));
    const stop = (ms, url) => get(`/stopped/_/${ms}?slow=${url}`, 20_000, portOf());
    assert.deepEqual(await stop(9000, silent), [[], []]);
    assert.deepEqual(await stop(9000, stalled), [[], []]);
    assert.deepEqual(await stop(20, silent), [[], ["TimeoutError"]]);
  });
}

test("requests queue at a KeyedLimiter, each at its own key", async () => {
  const first = get("/keyed/a1/1500?key=a");
  await hasStarted("a1");
  await Promise.all([first, get("/keyed/a2/0?key=a"), get("/keyed/b1/0?key=b")]);
  assert.deepEqual((await get("/state")).ended.slice(-3), ["b1", "a1", "a2"]);
});

test("a request waits for the cleanup of another's load", async () => {
  const leaving = get("/leave/cleanup/1500");
  await hasStarted("cleanup");
  assert.deepEqual([await get("/follow/cleanup"), await leaving], [true, true]);
});

test("whenIdle keeps a job alive after the answer, and can be awaited by another request", async () => {
  await get("/background/job/500");
  assert.equal(await get("/drained"), 0);
  assert((await get("/state")).ended.includes("job"));
});

test("two overlapping requests share one fill, however long it takes", async () => {
  const first = get("/cache/first/2000?key=shared");
  await hasStarted("first");
  assert.deepEqual([await get("/cache/second/0?key=shared"), await first], ["first", "first"]);
});

test("a request takes over the fill of one that was dropped", async () => {
  await get("/cache/lost/500?key=orphan&drop");
  assert.equal(await get("/cache/heir/0?key=orphan"), "heir");
  assert.equal(await get("/cache/later/0?key=orphan"), "heir");
});

test("requests queue at a limiter, whose slot is not taken from one that lives", async () => {
  const first = get("/limiter/holder/2500");
  await hasStarted("holder");
  const second = get("/limiter/queued/0");
  assert.equal(
    await Promise.race([first, second.then(() => get("/state")).then(() => "queued")]),
    "holder",
  );
  assert.equal(await second, "queued");
});

for (const [pause, holders, waiters, path] of [
  ["a long computation", "", "", "/compute/_/2500"],
  ["blockConcurrencyWhile", "?object", "?object", "/block/_/2500?object"],
  ["blockConcurrencyWhile, where other requests wait", "?object", "", "/block/_/5000?object"],
  ["blockConcurrencyWhile, where others hold the slots", "", "?object", "/block/_/5000?object"],
]) {
  test(`a limiter keeps its limit through ${pause}`, async () => {
    const first = get(`/pair/_/3000${holders}`);
    await until(async () => (await get("/state")).running === 2);
    const second = get(`/pair/_/200${waiters}`);
    await setTimeout(200);
    await Promise.all([first, second, get(path)]);
    assert.equal(await get("/most"), 2);
  });
}

test("a fill is not taken from a request that was paused", async () => {
  const first = get("/cache/paused/4000?key=paused&object");
  await hasStarted("paused");
  const second = get("/cache/thief/0?key=paused");
  await setTimeout(200);
  await get("/block/_/1500?object");
  await get("/compute/_/2500");
  assert.deepEqual([await first, await second], ["paused", "paused"]);
});

test("a batch needs no timer for each waiter", async () => {
  assert((await get("/fills")) < 4000 + 400);
  assert((await get("/queue")) < 500);
});

test("a limiter loses no slot to a request that is dropped in the queue, or while it runs", async () => {
  const holder = get("/limiter/busy/1000");
  await hasStarted("busy");
  await get("/limiter/dropped-in-queue/0?drop");
  await holder;
  assert.equal(await get("/limiter/next/0"), "next");
  await get("/limiter/dropped-running/500?drop");
  await get("/keyed/dropped-keyed/500?key=c&drop");
  await get("/spawn/dropped-task/500?drop");
  const waits = ["/idle", "/keyed/heir/0?key=c", "/drained"].map((path) => get(path, 45_000));
  assert.deepEqual(await Promise.all(waits), ["idle", "heir", 0]);
  const { active, pending } = await get("/state");
  assert.deepEqual([active, pending], [0, 0]);
});
