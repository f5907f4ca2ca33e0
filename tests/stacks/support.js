import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const here = dirname(fileURLToPath(import.meta.url));
export const installed = (...path) => join(here, "node_modules", ...path);

/** Waits until the condition holds, and gives its value. */
export async function until(condition) {
  for (const end = Date.now() + 20_000; Date.now() < end; await setTimeout(5)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`This never came true: ${condition}`);
}

/** Starts a server on loopback for the length of the test, and gives its URL. */
export async function serve(test, handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  test.after(() => server.close().closeAllConnections());
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

/** A folder that goes when the process does. */
export function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), "cancelkit-"));
  process.once("exit", () => rmSync(path, { recursive: true, force: true }));
  return path;
}

/** Makes a request, and gives the function that hangs up on it. */
export function request(url) {
  const controller = new AbortController();
  fetch(url, controller).catch(() => {});
  return () => controller.abort();
}
