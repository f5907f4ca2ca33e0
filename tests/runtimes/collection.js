// Forces collections on each runtime, with real requests. It prints what was lost or kept, and then has
// to exit by itself. Arguments: <what to check> <url of a server with /ok, /stall and /silent>

import events from "node:events";
import { get } from "node:http";
import process from "node:process";
import { PassThrough } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import util from "node:util";
import * as kit from "cancelkit";
import { checkCancellable } from "cancelkit/testing";
import { lostBodies } from "./body-checks.js";

const { CancellationToken, CancellationTokenSource } = kit;
const [name, url] = process.argv.slice(2);

async function collect(rounds = 3) {
  while (rounds-- > 0)
    await sleep(5).then(() => (globalThis.Bun ? globalThis.Bun.gc(true) : globalThis.gc()));
  return process.memoryUsage().heapUsed;
}

const download = (signal) => fetch(`${url}/ok`, { signal }).then((response) => response.text());
const request = (path, signal) =>
  new Promise((resolve, reject) => {
    get(url + path, { signal }, (response) => response.resume().on("end", resolve)).on(
      "error",
      reject,
    );
  });

const combinations = {
  race: (app) => CancellationToken.race(app, CancellationToken.create().token),
  all: (app) => CancellationToken.all(app, app),
  "a linked source": (app) => CancellationTokenSource.createLinkedTokenSource(app).token,
};

/** What has to stay alive for the platform's own sake. */
const resources = [];

/** Each calls `hear` when the signal aborts, and keeps nothing that leads to it. */
const waysToListen = {
  addEventListener: (signal, hear) => signal.addEventListener("abort", hear),
  "a listener that came after another had left"(signal, hear) {
    signal.addEventListener("abort", String);
    signal.removeEventListener("abort", String);
    signal.addEventListener("abort", { handleEvent: hear }, { once: true, capture: true });
  },
  "a listener that outlasts another"(signal, hear) {
    for (const listener of [hear, String]) signal.addEventListener("abort", listener);
    for (const listener of [String, String, Number]) signal.removeEventListener("abort", listener);
  },
  "EventTarget.prototype": (signal, hear) =>
    EventTarget.prototype.addEventListener.call(signal, "abort", hear),
  onabort: (signal, hear) => (signal.onabort = hear),
  "onabort, set again": (signal, hear) =>
    [String, null, hear].map((each) => (signal.onabort = each)),
  "a proxy": (signal, hear) => new Proxy(signal, {}).addEventListener("abort", hear),
  "events.once": (signal, hear) => events.once(signal, "abort").then(hear),
  "events.addAbortListener": (signal, hear) => events.addAbortListener(signal, hear),
  "util.aborted": (signal, hear) =>
    util.aborted(signal, resources.at(resources.push({}) - 1)).then(hear),
  "a timer": (signal, hear) => sleep(60_000, null, { signal, ref: false }).catch(hear),
  "a stream": (signal, hear) => new PassThrough({ signal }).on("error", hear),
  fetch: (signal, hear) => fetch(`${url}/silent`, { signal }).catch(hear),
  "fetch's body": (signal, hear) =>
    fetch(`${url}/stall`, { signal })
      .then((response) => response.text())
      .catch(hear),
  "node:http": (signal, hear) => request("/silent", signal).catch(hear),
  "AbortSignal.any": (signal, hear) => (AbortSignal.any([signal]).onabort = hear),
  "AbortSignal.any, stacked"(signal, hear) {
    // Node 22 loses the outer one with the inner, also below a plain controller.
    const inner = AbortSignal.any([signal]);
    resources.push(inner);
    AbortSignal.any([inner]).onabort = hear;
  },
  "AbortSignal.any under fetch": (signal, hear) =>
    fetch(`${url}/silent`, { signal: AbortSignal.any([signal]) }).catch(hear),
};

const checks = {
  bodies: () => lostBodies(kit, `${url}/stall`, collect),

  async listeners() {
    const [app, controller] = [new CancellationTokenSource(), new AbortController()];
    const tokens = Object.entries({
      ...combinations,
      "a signal's token": () => CancellationToken.from(AbortSignal.any([controller.signal])),
    });
    const unheard = new Set();
    for (const [kind, combine] of tokens) {
      for (const [way, listen] of Object.entries(waysToListen)) {
        unheard.add(`${way} on ${kind}`);
        listen(combine(app.token).signal, () => unheard.delete(`${way} on ${kind}`));
      }
    }
    const all = unheard.size;
    await sleep(300).then(() => collect(6));
    if (unheard.size < all) return ["Some ended before the cancellation"];
    const stale = combinations.race(app.token).signal;
    app.cancel();
    controller.abort();
    if (!AbortSignal.any([stale]).aborted) unheard.add("AbortSignal.any after the cancellation");
    for (let round = 0; round < 100 && unheard.size > 0; round++) await sleep(20);
    return [...unheard];
  },

  async memory() {
    const [{ token: app }, { signal }] = [new CancellationTokenSource(), new AbortController()];
    const getBody = (token) => fetch(`${url}/ok`, { signal: token.signal });
    const joined = () => AbortSignal.any([signal, new AbortController().signal]);
    const uses = {
      "fetch with a race": [20_000, () => download(combinations.race(app).signal)],
      "node:http with a race": [20_000, () => request("/ok", combinations.race(app).signal)],
      "node:http with an all": [4000, () => request("/ok", combinations.all(app).signal)],
      "node:http with a linked source": [
        4000,
        () => request("/ok", combinations["a linked source"](app).signal),
      ],
      "a returned body": [
        6000,
        async () => (await kit.runWithTimeout(9000, getBody, signal)).text(),
      ],
      // The third is what Node itself keeps of each `AbortSignal.any`, which is up to 190 bytes.
      "retry with an AbortSignal.any": [
        4000,
        () => kit.retry((token) => request("/ok", token.signal), { attempts: 1 }, joined()),
        200,
      ],
    };
    const kept = [];
    for (const [use, [count, operation, byNode = 0]] of Object.entries(uses)) {
      async function heapAfter(times) {
        await kit.mapConcurrent(new Array(times), () => operation().then(() => {}), {
          concurrency: 20,
        });
        return await collect(8);
      }
      const before = await heapAfter(2000);
      const bytes = ((await heapAfter(count)) - before) / count;
      const listeners =
        kit.inspectToken(app).listeners + events.getEventListeners(signal, "abort").length;
      if (bytes >= 100 + byNode || listeners > 0)
        kept.push(`${use}: ${bytes} bytes, ${listeners} listeners`);
    }
    return kept;
  },

  async checker() {
    const getBody = (token) => fetch(`${url}/ok`, { signal: token.signal });
    await download();
    for (const task of [
      (token) => download(token.signal),
      (token) => download(combinations.race(token).signal),
      (token) => request("/ok", combinations.race(token).signal),
      async (token) => (await kit.runWithTimeout(9000, getBody, token)).text(),
      async (token) => (await kit.runWithTimeout(9000, getBody, combinations.race(token))).text(),
    ]) {
      await checkCancellable(task, { within: 3000 });
    }
    return [];
  },

  async undici() {
    globalThis.fetch = (await import("undici")).fetch;
    return await checks.checker();
  },

  /** Neither may keep the process alive for the hour. */
  async exit() {
    const hour = CancellationToken.timeout(3_600_000);
    globalThis.kept = await kit.runWithTimeout(9000, () => new Response("unread"), hour);
    CancellationToken.race(hour).signal.addEventListener("abort", String);
    return [];
  },
};

console.log(JSON.stringify(await checks[name]()));
// A connection that was lost would keep the process alive, and hide the names.
if (name !== "exit") process.exit();
