// Leaves a loop over real lines in every way, and prints a line for each case that does not end as it should.

import { once } from "node:events";
import { createReadStream, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { createServer, get } from "node:http";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { addAbortSignal, PassThrough, Readable } from "node:stream";
import { setTimeout } from "node:timers/promises";
import {
  CancellationToken,
  delay,
  mapConcurrent,
  withCancellation,
  withIdleTimeout,
} from "cancelkit";

const folder = mkdtempSync(join(tmpdir(), "cancelkit-"));
const path = join(folder, "large.txt");
writeFileSync(path, "line\n".repeat(1_000_000));
const server = createServer(({ url }, response) =>
  response.write("one\ntwo\n", () => url === "/breaks" && response.destroy()),
);
await once(server.listen(0, "127.0.0.1"), "listening");
const { port } = server.address();
const url = `http://127.0.0.1:${port}`;

const linesOf = (input, signal) => createInterface({ input, signal });
const bodyOf = async (url, signal) => Readable.fromWeb((await fetch(url, { signal })).body);
const FILES = {
  "a file": ({ signal }) => linesOf(createReadStream(path, { signal })),
  "a file handle": async ({ signal }) => (await open(path)).readLines({ signal }),
};
/** Each gives a few lines, and then stalls. */
const SOCKETS = {
  "a fetch body": async ({ signal }) => linesOf(await bodyOf(url, signal)),
  "a fetch body, with the signal twice": async ({ signal }) =>
    linesOf(await bodyOf(url, signal), signal),
  "a node:http body": async ({ signal }) =>
    linesOf((await once(get(url, { signal }).on("error", String), "response"))[0]),
  "a socket"({ signal }) {
    const socket = addAbortSignal(signal, connect(port, "127.0.0.1"));
    socket.write("GET / HTTP/1.1\r\nHost: test\r\n\r\n");
    return linesOf(socket);
  },
};

async function each(lines, body = () => {}) {
  for await (const line of lines) if (await body(line)) break;
}
const fail = () => Promise.reject(new Error("Failed"));
const TWO = { concurrency: 2 };
const EXITS = {
  break: ["done", (task, { token }) => each(withCancellation(task, token), () => true)],
  throw: ["Failed", (task, { token }) => each(withCancellation(task, token), fail)],
  cancel: [
    "Stop",
    (task, { token, cancel }) => each(withCancellation(task, token), () => cancel("Stop")),
  ],
  "cancel, with no task": [
    "Stop",
    async (task, { token, cancel }) =>
      each(withCancellation(await task(token), token), () => cancel("Stop")),
  ],
  "a map that fails": [
    "Failed",
    (task, { token }) => mapConcurrent(withCancellation(task, token), fail, TWO, token),
  ],
  "a map that is cancelled": [
    "Stop",
    async (task, { token, cancel }) =>
      mapConcurrent(
        await task(token),
        (_line, own) => (cancel("Stop"), delay(9000, own)),
        TWO,
        token,
      ),
  ],
};

let uncaught = [];
process.on("uncaughtException", (error) => uncaught.push(`uncaught ${error.message}`));
let cases = 0;
async function check(name, expected, action) {
  uncaught = [];
  const ended = action(CancellationToken.create()).then(
    () => "done",
    (error) => (error.code === "ENOENT" ? error.code : error.message),
  );
  const outcome = await Promise.race([ended, setTimeout(5000, "it hangs", { ref: false })]);
  await setTimeout(15);
  const seen = [outcome, ...uncaught].join(", ");
  cases++;
  if (seen !== expected) console.log(`${name}: ${seen}`);
}

for (const [source, task] of Object.entries({ ...FILES, ...SOCKETS })) {
  for (const [exit, [expected, leave]] of Object.entries(EXITS)) {
    await check(`${source}, ${exit}`, expected, (stop) => leave(task, stop));
  }
}
for (const [source, task] of Object.entries(SOCKETS)) {
  const STALL = "Timed out after 50 ms of waiting for an item";
  await check(`${source}, stall`, STALL, () => each(withIdleTimeout(50, task)));
}

// Real failures are as loud as ever.
const missing = ({ signal }) => linesOf(createReadStream(`${path}.missing`, { signal }));
await check("a missing file", "ENOENT", () => each(withCancellation(missing)));
await check("a body that breaks off", "terminated", () =>
  each(withCancellation(async ({ signal }) => linesOf(await bodyOf(`${url}/breaks`, signal)))),
);
for (const [name, expected, prepare] of [
  ["unheard", "done, uncaught Broken", () => {}],
  ["unheard, with the interface closed", "done, uncaught Broken", (lines) => lines.close()],
  ["heard", "done", (lines) => lines.on("error", () => {})],
]) {
  await check(`a failure after the loop, ${name}`, expected, async () => {
    const input = new PassThrough();
    const lines = linesOf(input);
    setImmediate(() => input.write("line\n"));
    await each(
      withCancellation(() => lines),
      () => true,
    );
    prepare(lines);
    input.destroy(new Error("Broken"));
  });
}

await check("an input that outlives many loops", "done", async () => {
  const input = new PassThrough();
  for (let i = 0; i < 20; i++) {
    const lines = linesOf(input);
    await each(withIdleTimeout(1, lines)).catch(() => lines.close());
  }
  if (input.listenerCount("error") !== 1) throw new Error("Listeners pile up");
});

console.log(`${cases} cases`);
server.close().closeAllConnections();
rmSync(folder, { recursive: true });
