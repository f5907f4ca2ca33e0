// Runs a snippet, mounts the hooks that it exports, and cancels it all at a line on standard input.
// It stays alive, and keeps every response, so that nothing but the snippet can close a connection.
// Usage: node drive.js <url> <snippet>

import { once } from "node:events";
import { pathToFileURL } from "node:url";
import { isCancellation } from "cancelkit";

const [url, snippet] = [process.argv[2], pathToFileURL(process.argv[3])];
const { cancel } = await import(new URL("given.mjs", snippet));
const cancelled = once(process.stdin, "data").then(() => cancel("The test cancelled"));
setInterval(() => {}, 1000);

const [realFetch, responses] = [fetch, []];
globalThis.fetch = async (...args) => {
  const response = await realFetch(...args);
  responses.push(response);
  if (response.headers.has("stalls")) setImmediate(console.log, "in the body");
  return response;
};

async function mount(hook) {
  const { window } = new (await import("jsdom")).JSDOM();
  Object.assign(globalThis, { window, document: window.document });
  globalThis.navigator ??= window.navigator;
  const { renderHook } = await import("@testing-library/react");
  const { result, unmount } = renderHook(() => hook(url));
  for (const value of Object.values(result.current)) if (typeof value === "function") value("cat");
  await cancelled;
  unmount();
}

try {
  await Promise.all(Object.values(await import(snippet)).map(mount));
} catch (error) {
  if (!isCancellation(error) || error.name === "TimeoutError") throw error;
}
console.log("ended");
