// The same twins, and real I/O, under node:test. ROUNDS repeats them, for a run under load.

import assert from "node:assert/strict";
import { once } from "node:events";
import { open } from "node:fs/promises";
import { createServer } from "node:http";
import { after, test } from "node:test";
import { runWithTimeout, withCancellation } from "cancelkit";
import { checkCancellable } from "cancelkit/testing";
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
  test("a file", () => checkCancellable(readFile, { verify: () => assert.equal(openFiles, 0) }));
}
