// A service whose log should have only what went wrong. It runs beside the installed package.

import { once } from "node:events";
import { createServer } from "node:http";
import {
  CancellationTokenSource,
  delay,
  retry,
  runWithTimeout,
  TaskSupervisor,
  withIdleTimeout,
} from "cancelkit";
import { fromProcessSignals } from "cancelkit/node";

const upstream = process.argv[2];
const supervisor = new TaskSupervisor({ onError: (error) => console.error(error.message) });
const stop = new CancellationTokenSource();

async function call(path, { signal }) {
  const response = await fetch(upstream + path, { signal });
  if (!response.ok) throw new Error(`${path} answered ${response.status}`);
  return response.body;
}

async function transaction(token) {
  try {
    await call("/commit", token);
  } finally {
    await runWithTimeout(9000, (own) => call("/rollback", own));
  }
}

const JOBS = {
  "/retry": (token) => retry((own) => call("/busy", own), { attempts: 9, delay: 0 }, token),
  async "/stall"(token) {
    for await (const chunk of withIdleTimeout(1000, (own) => call("/stalls", own), token))
      void chunk;
  },
  async "/save"(token) {
    try {
      await runWithTimeout(60_000, transaction, token);
    } catch (cause) {
      throw new Error("Saving failed", { cause });
    }
  },
};

const server = createServer(({ url }, response) => {
  if (url === "/stop") return (stop.cancel("Stop"), response.end());
  const answer = (error) => response.end(error?.message);
  supervisor.spawn(JOBS[url], url === "/retry" ? stop.token : undefined).then(answer, answer);
});

supervisor.spawn(async () => {
  while (true) await delay(50, supervisor.closingToken);
});

const { token: interrupted } = fromProcessSignals();
await once(server.listen(0, "127.0.0.1"), "listening");
console.log(`http://127.0.0.1:${server.address().port}`);

await new Promise((resolve) => interrupted.onCancellationRequested(resolve));
await supervisor.close({ grace: 100, cleanup: 9000 });
server.close();
