// A server that streams from a slow upstream to its clients. It runs beside the installed package.

import { once } from "node:events";
import { createServer } from "node:http";
import { delay, TaskSupervisor, withIdleTimeout } from "cancelkit";
import { fromHttpResponse, fromProcessSignals } from "cancelkit/node";

const upstream = process.argv[2];
const supervisor = new TaskSupervisor({ onError: (error) => console.error(error.message) });
const [outcomes, cleanups] = [[], []];

async function relay(path, response, token) {
  const open = async ({ signal }) => (await fetch(upstream + path, { signal })).body;
  try {
    for await (const chunk of withIdleTimeout(1000, open, token)) response.write(chunk);
    response.end();
  } finally {
    await delay(20);
    cleanups.push(path);
  }
}

const server = createServer(async ({ url }, response) => {
  try {
    await supervisor.spawn((token) => relay(url, response, token), fromHttpResponse(response));
    outcomes.push(`${url}: done`);
  } catch (error) {
    outcomes.push(`${url}: ${error.message}`);
    response.destroy();
  }
});
const { token: interrupted } = fromProcessSignals();
await once(server.listen(0, "127.0.0.1"), "listening");
console.log(`http://127.0.0.1:${server.address().port}`);

await delay(Infinity, interrupted).catch(() => console.log("draining"));
server.close();
await supervisor.close({ grace: 3000, cleanup: 2000 });
server.closeAllConnections();
console.log(JSON.stringify({ outcomes: outcomes.sort(), cleanups: cleanups.sort() }));
