// Starts a Redis for the demonstration, on loopback and with nothing saved.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { CancellationToken, fromCallback } from "cancelkit";

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

export async function startRedis() {
  const port = await freePort();
  const args = ["--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", tmpdir()];
  const child = spawn("redis-server", args, { stdio: ["ignore", "pipe", "inherit"] });
  await fromCallback((resolve, reject) => {
    const missing = "Redis is missing. Install redis-server, or set REDIS_URL to a running one.";
    child.once("error", () => reject(new Error(missing)));
    child.once("exit", (code) => reject(new Error(`redis-server exited with ${code}`)));
    child.stdout.on("data", (text) => text.includes("Ready to accept") && resolve());
  }, CancellationToken.timeout(20_000)).catch((error) => {
    child.kill();
    throw error;
  });
  return { url: `redis://127.0.0.1:${port}`, stop: () => child.kill() };
}
