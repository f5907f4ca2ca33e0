// Loads the benchmark's server from another process, so that its work is not the server's. For each
// message it sends that many requests, over connections that stay open. Argument: <port>

import { once } from "node:events";
import { connect } from "node:net";

const CONNECTIONS = 32;
const REQUEST = "GET / HTTP/1.1\r\nHost: localhost\r\n\r\n";

let [unsent, unanswered] = [0, 0];
const sendOn = (socket) => unsent-- > 0 && socket.write(REQUEST);

const sockets = Array.from({ length: CONNECTIONS }, () => {
  const socket = connect(Number(process.argv[2]), "127.0.0.1").setEncoding("latin1");
  return socket.on("data", (text) => {
    if (!text.endsWith("done")) throw new Error(`The server answered: ${text}`);
    if (--unanswered === 0) process.send("answered");
    sendOn(socket);
  });
});
await Promise.all(sockets.map((socket) => once(socket, "connect")));
// The benchmark ends its server with a signal.
for (const socket of sockets) socket.on("error", () => process.exit());
process.on("disconnect", () => process.exit());
process.on("message", (count) => {
  unsent = unanswered = count;
  sockets.forEach(sendOn);
});
process.send("ready");
