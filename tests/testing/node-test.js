// The same twins, and real I/O, under node:test. ROUNDS repeats them, for a run under load.

import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { createServer } from "node:http";
import { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { after, test } from "node:test";
import axios from "axios";
import { runWithTimeout, withCancellation } from "cancelkit";
import { checkCancellable } from "cancelkit/testing";
import { execa } from "execa";
import got from "got";
import OpenAI from "openai";
import pRetry from "p-retry";
import { argumentsFor, twins } from "./twins.js";

const server = createServer((_request, response) => {
  response.write("first ");
  setTimeout(() => response.end("second"), 10);
});
await once(server.listen(0, "127.0.0.1"), "listening");
after(() => server.close().closeAllConnections());
const url = `http://127.0.0.1:${server.address().port}`;
const get = async ({ signal }) => (await fetch(url, { signal })).text();

let openFiles = 0;
async function readFile(token) {
  token.throwIfCancellationRequested();
  const file = await open(new URL(import.meta.url));
  openFiles++;
  try {
    const stream = file.createReadStream({ highWaterMark: 512, autoClose: false });
    for await (const chunk of withCancellation(stream, token)) assert(chunk.length > 0);
  } finally {
    await file.close();
    openFiles--;
  }
}

const CLIENTS = {
  axios: ({ signal }) => axios.get(url, { signal, proxy: false }),
  got: ({ signal }) => got(url, { signal }),
  execa: ({ signal }) => (
    signal.throwIfAborted(),
    execa(process.execPath, ["--version"], { cancelSignal: signal })
  ),
  pipeline({ signal }) {
    const sink = new Writable({ write: (_chunk, _encoding, done) => done() });
    return pipeline(createReadStream(new URL(import.meta.url)), sink, { signal });
  },
  "events.once"({ signal }, emitter = new EventEmitter()) {
    setTimeout(() => emitter.emit("ready"), 3);
    return once(emitter, "ready", { signal });
  },
  "p-retry": ({ signal }) => pRetry((attempt) => assert(attempt > 2), { signal, minTimeout: 2 }),
};
const openai = new OpenAI({ apiKey: "none", baseURL: url });
const askOpenAi = async ({ signal }) => (await openai.get("/", { signal }).asResponse()).text();

for (let round = 1; round <= (process.env.ROUNDS ?? 1); round++) {
  for (const { name, says, faulty, repaired } of twins) {
    test(`a task that ${name}`, async () => {
      await assert.rejects(checkCancellable(...argumentsFor(faulty)), { message: says });
      await checkCancellable(...argumentsFor(repaired));
    });
  }
  test("fetch, on the token's own signal", () => checkCancellable(get));
  test("fetch, under a timeout", () =>
    checkCancellable((token) => runWithTimeout(60_000, get, token)));
  for (const [name, task] of Object.entries(CLIENTS))
    test(name, () => checkCancellable(task, { within: 2000, runs: 30 }));
  test("a library that leaves a listener is named", () =>
    assert.rejects(
      checkCancellable(askOpenAi),
      /abort listener.*\n {2}Registered at .*node_modules.openai/,
    ));
  test("and passes on a task's own signal", () =>
    checkCancellable((token) => runWithTimeout(60_000, askOpenAi, token), { runs: 30 }));
  test("a file", () => checkCancellable(readFile, { verify: () => assert.equal(openFiles, 0) }));
}
