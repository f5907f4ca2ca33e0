// Serves the example page on loopback.
// Usage: npm run example:browser -- [--port 8080] [--no-isolation]

import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname } from "node:path";
import { parseArgs } from "node:util";
import { delay, isCancellationOf } from "cancelkit";
import { fromHttpResponse } from "cancelkit/node";

const { values: options } = parseArgs({
  options: { port: { type: "string", default: "0" }, "no-isolation": { type: "boolean" } },
});
const TYPES = { ".html": "text/html", ".css": "text/css", ".js": "text/javascript" };
/** With these the page is cross-origin isolated, and so has shared memory. */
const ISOLATION = {
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-embedder-policy": "require-corp",
};
const zones = Intl.supportedValuesOf("timeZone");

/** Shorter queries take longer, so that replies would come out of order if nothing were aborted. */
async function search(query, token) {
  await delay(Math.max(200, 1100 - 200 * query.length), token);
  const wanted = query.toLowerCase().replaceAll(" ", "_");
  return zones.filter((zone) => zone.toLowerCase().includes(wanted)).slice(0, 6);
}

const server = createServer(async (request, response) => {
  if (!URL.canParse(request.url, "http://localhost")) return response.writeHead(400).end();
  const { pathname, searchParams } = new URL(request.url, "http://localhost");
  const token = fromHttpResponse(response);
  const send = (type, body) =>
    response
      .writeHead(200, { "content-type": type, ...(options["no-isolation"] ? {} : ISOLATION) })
      .end(body);
  try {
    if (pathname === "/search") {
      const matches = await search(searchParams.get("q") ?? "", token);
      return send("application/json", JSON.stringify(matches));
    }
    const file = pathname === "/" ? "/index.html" : pathname;
    if (!/^(\/[\w-]+)+[\w.]+$/.test(file)) throw new Error("Not a file of ours");
    const folder = file.startsWith("/dist/") ? "../.." : ".";
    send(
      TYPES[extname(file)] ?? "text/plain",
      await readFile(new URL(folder + file, import.meta.url), { signal: token.signal }),
    );
  } catch (error) {
    if (isCancellationOf(error, token))
      console.log(`Stopped searching for "${searchParams.get("q")}"`);
    else response.writeHead(404).end("Not found");
  }
});

server.on("error", (error) => {
  console.error(error.message);
  process.exitCode = 1;
});
server.listen(Number(options.port), "127.0.0.1", () =>
  console.log(`Open http://127.0.0.1:${server.address().port}/ (Ctrl-C stops the server)`),
);
