// The other end of download.js. Nothing here knows about tokens.

import { once } from "node:events";
import { open, readdir } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";

export const STALLING_FILE = "(the endpoint that stalls)";

/** Lists the regular files below `folder`, relative to it. */
export async function listFiles(folder, below = "", names = []) {
  for (const entry of await readdir(join(folder, below), { withFileTypes: true })) {
    if (entry.isFile()) names.push(join(below, entry.name));
    else if (entry.isDirectory()) await listFiles(folder, join(below, entry.name), names);
  }
  return names;
}

/** Serves just the named files, on loopback. */
export async function serveFiles(folder, names) {
  const served = new Set(names);
  const server = createServer(async (request, response) => {
    const name = new URLSearchParams(request.url.slice(2)).get("name");
    if (name === STALLING_FILE) return response.write("The rest never comes");
    try {
      if (!served.has(name)) throw new Error("No such file");
      const file = await open(join(folder, name));
      await pipeline(file.createReadStream(), response);
    } catch (error) {
      if (!response.headersSent) response.writeHead(404).end(error.message);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  server.on("error", (error) => console.error(error.message));
  return {
    urlOf: (name) => `http://127.0.0.1:${server.address().port}/?${new URLSearchParams({ name })}`,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
