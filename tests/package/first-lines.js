// Reads the first lines of three sources, and leaves each loop in three ways. It runs beside the installed package.
// Usage: node first-lines.js <large file> <URL that stalls>

import { spawn } from "node:child_process";
import { createReadStream } from "node:fs";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { delay, withIdleTimeout } from "cancelkit";
import { fromProcessSignals } from "cancelkit/node";

const [path, url] = process.argv.slice(2);
const { token: interrupted } = fromProcessSignals();

const SOURCES = {
  file: ({ signal }) => createInterface({ input: createReadStream(path, { signal }) }),
  async *child({ signal }) {
    const child = spawn(
      process.execPath,
      ["--eval", "console.log('a\\nb'), setTimeout(() => {}, 60_000)"],
      { signal },
    );
    console.log(`pid ${child.pid}`);
    const ended = new Promise((resolve) => child.on("error", resolve).on("close", resolve));
    yield* createInterface({ input: child.stdout, signal });
    await ended;
  },
  async response({ signal }) {
    const { body } = await fetch(url, { signal });
    return createInterface({ input: Readable.fromWeb(body) });
  },
};

/** `atSecondLine` gives true to break. */
async function read(name, atSecondLine) {
  let lines = 0;
  try {
    for await (const line of withIdleTimeout(30_000, SOURCES[name], interrupted)) {
      if (line && ++lines >= 2 && (await atSecondLine(lines))) break;
    }
    return `${name}: left`;
  } catch (error) {
    return `${name}: ${error.message}`;
  }
}

async function readAll(atSecondLine) {
  const ends = await Promise.all(Object.keys(SOURCES).map((name) => read(name, atSecondLine)));
  console.log(ends.join(", "));
}

await readAll(() => true);
await readAll(() => Promise.reject(new Error("failed")));
let waiting = 0;
// The child and the response now stall in a read. The file has more, so its loop is kept slow.
await readAll((lines) => {
  if (lines > 2) return delay(20);
  if (++waiting === 3) console.log("waiting");
});
