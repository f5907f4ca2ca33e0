// The examples that speak HTTP, with clients and servers that fail.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { get as getSecurely } from "node:https";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { connect as connectSecurely } from "node:tls";
import { withTimeout } from "cancelkit";
import { search } from "examples/search.js";
import { execa } from "execa";
import { WebSocket } from "ws";
import { proxyOf, SCENES, SLACK, testFailures } from "./failing.js";
import { installed, request, serve } from "./support.js";

testFailures("search.js", 0, async (t) => {
  let [stalled, spinners] = [0, 0];
  const url = await serve(t, ({ url }, response) =>
    url.includes("slow") ? stalled++ : response.end("[7]"),
  );
  const [proxy, spinner] = [
    await proxyOf(t, url),
    { show: () => spinners++, hide: () => spinners-- },
  ];
  return {
    proxy,
    start: (token) => search(proxy.url, "slow", spinner).cancelOn(token),
    isUnderWay: () => stalled,
    works: () => search(proxy.url, "fast", spinner).then(() => spinners === 0),
  };
});

/** server.js as someone has filled it in. */
const APPLICATION = `
  if (request.url === "/deaf") return new Promise(() => setInterval(() => {}, 1000));
  if (request.url === "/upload") for await (const chunk of request);
  if (request.url === "/large") return response.end(Buffer.alloc(20_000_000));
  if (request.url === "/throws") {
    response.setHeader("Content-Length", 99).setHeader("Content-Encoding", "gzip");
    response.setHeader("Cache-Control", "max-age=3600").statusMessage = "Fine";
    throw new Error("Halfway");
  }
  if (request.url === "/events") {`;
const filledIn = readFileSync(installed("examples/server.js"), "utf8")
  .replace('if (request.url === "/events") {', APPLICATION)
  .replace("await once(server", 'new (await import("ws")).WebSocketServer({ server });\n$&');
writeFileSync(installed("examples/filled-in.js"), filledIn);
writeFileSync(
  installed("examples/cluster.js"),
  `import cluster from "node:cluster";
  cluster.setupPrimary({ exec: ${JSON.stringify(installed("examples/filled-in.js"))} });
  const worker = cluster.fork().on("exit", (code) => process.exit(code));
  process.on("SIGTERM", () => worker.process.kill("SIGTERM"));`,
);

const [key, cert] = ["key.pem", "cert.pem"].map((name) => installed("examples", name));
const CERTIFICATE =
  "req -x509 -nodes -newkey rsa:2048 -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
await execa("openssl", [...CERTIFICATE.split(" "), "-keyout", key, "-out", cert]);
const pem = { key: readFileSync(key, "utf8"), cert: readFileSync(cert, "utf8") };
writeFileSync(
  installed("examples/secure.js"),
  filledIn.replace(
    "= createServer(",
    `= (await import("node:https")).createServer(${JSON.stringify(pem)}, `,
  ),
);

async function startServer(t, grace, file = "filled-in.js") {
  const server = execa(process.execPath, [installed("examples", file), "0", grace], {
    reject: false,
  });
  t.after(() => server.kill("SIGKILL"));
  const [line] = await once(createInterface(server.stdout), "line");
  return {
    url: /^Listening on (http:\S+)$/.exec(line)[1],
    signal: () => process.kill(server.pid, "SIGTERM"),
    exits: async () =>
      assert.equal((await withTimeout(grace + 2250 + SLACK, server)).exitCode, 143),
  };
}

const HOLDERS = {
  "an open WebSocket": (url) => once(new WebSocket(url.replace("http", "ws")), "open"),
  "a stalled upload": (url) =>
    connect(new URL(url).port, "127.0.0.1")
      .on("error", () => {})
      .write("POST /upload HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nhalf"),
  "a handler that ignores its token": (url) => request(`${url}/deaf`),
  "a reader that never reads": (url) =>
    once(
      get(`${url}/large`).on("error", () => {}),
      "response",
    ),
};

for (const [name, hold] of Object.entries(HOLDERS)) {
  test(`server.js exits in spite of ${name}`, async (t) => {
    const { url, signal, exits } = await startServer(t, 300);
    await hold(url);
    await setTimeout(200);
    signal();
    await exits();
  });
}

test("server.js answers a failure without the headers that the handler had set", async (t) => {
  const { url } = await startServer(t, 300);
  const response = await fetch(`${url}/throws`, { signal: AbortSignal.timeout(5000) });
  assert.deepEqual(
    [response.statusText, await response.text(), [...response.headers.keys()]],
    ["Internal Server Error", "", ["connection", "content-length", "date", "keep-alive"]],
  );
});

test("server.js exits as a cluster's worker", async (t) => {
  const { url, signal, exits } = await startServer(t, 300, "cluster.js");
  assert.equal(await (await fetch(`${url}/0`)).text(), "Done\n");
  signal();
  await exits();
});

async function readLateAtShutdown(response, signal, exits) {
  signal();
  await setTimeout(1000);
  let length = 0;
  for await (const chunk of response) length += chunk.length;
  assert.equal(length, 20_000_000);
  await withTimeout(SLACK, exits());
}

test("server.js sends all of a response that had ended, to a slow reader", async (t) => {
  const { url, signal, exits } = await startServer(t, 20_000);
  const [response] = await once(get(`${url}/large`), "response");
  await readLateAtShutdown(response, signal, exits);
});

test("server.js on node:https sends all of a response, and closes unused connections", async (t) => {
  const { url, signal, exits } = await startServer(t, 20_000, "secure.js");
  const options = { host: "127.0.0.1", port: Number(new URL(url).port), ca: pem.cert };
  const unused = [connect(options), connectSecurely(options)];
  for (const socket of unused) socket.on("error", () => {}).resume();
  await once(unused[1], "secureConnect");
  const [response] = await once(getSecurely({ ...options, path: "/large" }), "response");
  await readLateAtShutdown(response, signal, exits);
});

for (const [scene, play] of SCENES) {
  test(`server.js outlives its clients, and exits: ${scene}`, async (t) => {
    const { url, signal, exits } = await startServer(t, 300);
    const proxy = await proxyOf(t, url);
    for (const path of ["/events", "/60000", "/large"]) request(proxy.url + path);
    await setTimeout(200);
    await play(proxy, signal);
    await exits();
  });
}
