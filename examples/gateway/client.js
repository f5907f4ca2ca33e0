// Starts the service and the gateway, and makes three requests: one that is answered, one that it
// hangs up on, and one that outlasts the gateway's deadline.
// Usage: npm run example:gateway

import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { CancellationToken, delay, waitForEvent } from "cancelkit";

const children = [];

/** Starts a hop, relays what it prints, and gives the address from its first line. */
async function start(file, ...args) {
  const path = fileURLToPath(new URL(file, import.meta.url));
  const child = spawn(process.execPath, [path, ...args], { stdio: ["ignore", "pipe", "inherit"] });
  children.push(child.on("error", (error) => console.error(error.message)));
  const lines = createInterface(child.stdout).on("line", (line) => console.log(`  ${line}`));
  return (await waitForEvent(lines, "line", CancellationToken.timeout(20_000))).split(" ").at(-1);
}

async function ask(title, url, /** @type {CancellationToken} */ token) {
  console.log(`\n${title}`);
  try {
    const response = await fetch(url, { signal: token.signal });
    console.log(`  client: ${response.status} ${await response.text()}`);
  } catch (error) {
    console.log(`  client: hung up (${error.message})`);
  }
  // Lets the other processes have their say.
  await delay(300, CancellationToken.None);
}

try {
  const gateway = await start("gateway.js", await start("service.js"), "2000");
  await ask("A small job", `http://${gateway}/1000000`, CancellationToken.None);
  await ask("The client hangs up", `http://${gateway}/1e12`, CancellationToken.timeout(500));
  await ask("The gateway's deadline passes", `http://${gateway}/1e12`, CancellationToken.None);
} finally {
  for (const child of children) child.kill();
}
