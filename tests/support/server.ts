import { once } from "node:events";
import { createServer } from "node:http";

/** Starts a server on loopback that `using` shuts down. */
export async function listen(server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  return {
    server,
    port,
    url: `http://127.0.0.1:${port}`,
    [Symbol.dispose]() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

export const serve = (handler) => listen(createServer(handler));

/** `/ok` answers, `/stall` sends part of a body, and any other path sends nothing. */
export function answerOrStall({ url }, response) {
  if (url === "/ok") response.end("ok");
  // Browsers hold back a short start, to guess its type.
  if (url === "/stall")
    response.writeHead(200, { "content-type": "application/json" }).write(" ".repeat(2000));
}
