// Runs snippets against a server that stalls and a network that fails, mounts the hooks that they
// export, and cancels them. It keeps every response, so that only a snippet can close a connection.
// It prints a list of complaints for each. Usage: node drive.js <snippet> ...

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { setTimeout } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { isCancellation } from "cancelkit";
import { JSDOM } from "jsdom";
import { SCENES, startProxy } from "../support/proxy.js";

/** Shorter than the examples' own timeouts, which must not be what ends them. */
const PATIENCE = 4000;

const files = process.argv.slice(2).map((file) => pathToFileURL(file));
const given = await import(new URL("given.mjs", files[0]));
const { window } = new JSDOM();
Object.assign(globalThis, { window, document: window.document });
globalThis.navigator ??= window.navigator;
const { renderHook } = await import("@testing-library/react");

const [print, realFetch, responses] = [console.log, fetch, []];
let onBody, complain;
console.log = () => {};
// A snippet may log the network's failure. Anything else, such as React's warnings, still shows.
const warn = console.error;
console.error = (...args) => args[0] instanceof Error || warn(...args);
globalThis.fetch = async (...args) => {
  const response = await realFetch(...args);
  responses.push(response);
  if (response.headers.has("stalls")) setImmediate(onBody);
  return response;
};
process.on("uncaughtException", (error) => complain(`it would end the process: ${error}`));

async function mount(hook, url, cancelled) {
  const { result, unmount } = renderHook(() => hook(url));
  for (const value of Object.values(result.current)) if (typeof value === "function") value("cat");
  await cancelled;
  unmount();
}

const inTime = (promise) =>
  Promise.race([promise.then(() => true), setTimeout(PATIENCE, false, { ref: false })]);

let runs = 0;
/** Answers so many requests, stalls the next, and then plays. Gives false if there was no next. */
async function run(file, answers, where, play) {
  const [closings, cancel] = [[], given.renew()];
  let onStall;
  const stalled = new Promise((resolve) => (onBody = onStall = resolve));
  const server = createServer((_request, response) => {
    if (answers-- > 0) return response.end('{"name":"Ada"}');
    closings.push(once(response, "close"));
    if (where === "in the body") response.writeHead(200, { stalls: "yes" }).write('{"name":');
    else onStall();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const proxy = await startProxy(server.address().port);
  const url = (process.argv[2] = proxy.url);
  const cancelled = new Promise((resolve) => given.token.onCancellationRequested(resolve));
  const ended = import(`${file}?${++runs}`)
    .then((hooks) => Promise.all(Object.values(hooks).map((hook) => mount(hook, url, cancelled))))
    .catch((error) => {
      const isCancelled = isCancellation(error) && error.name !== "TimeoutError";
      // Before it is cancelled, it may pass on the network's failure to its caller.
      const isFailure = play && !given.token.isCancellationRequested;
      if (!isCancelled && !isFailure) complain(`it rejects with ${error}`);
    });
  await Promise.race([stalled, ended]);
  if (closings.length > 0) {
    await (play ? play(proxy, cancel) : cancel());
    if (!(await inTime(ended))) complain("it does not end");
    else if (!play && !(await inTime(Promise.all(closings)))) complain("the connection stays open");
  }
  cancel();
  const report = complain;
  complain = () => {}; // What fails because the server goes has been complained of already.
  proxy.close();
  server.close().closeAllConnections();
  await setTimeout(2);
  complain = report;
  return closings.length > 0;
}

const complaints = [];
for (const file of files) {
  const own = [];
  complaints.push(own);
  const isHook = /^function use/m.test(readFileSync(file, "utf8"));
  for (const where of ["before the headers", "in the body"]) {
    complain = (text) => own.push(`${where}: ${text}`);
    if (!(await run(file, 0, where))) complain("it makes no request");
    // A hook makes one request, and ends only when it is unmounted.
    for (let answers = 1; !isHook && (await run(file, answers, where)); answers++);
  }
  for (const [scene, play] of own.length === 0 ? SCENES : []) {
    complain = (text) => own.push(`${scene}: ${text}`);
    await run(file, 0, "in the body", play);
  }
}
print(JSON.stringify(complaints));
process.exit();
