import { CancellationToken, poll } from "cancelkit";
import { rejectionOf } from "../support/async";
import { run, start } from "../support/process";
import { SCENES, startProxy } from "../support/proxy.js";

const ENDLESS = "1e12";
let service, serviceAddress;

beforeEach(async () => {
  service = start(["examples/gateway/service.js"]);
  [, serviceAddress] = await service.prints(/service: at (\S+)\n/);
});
afterEach(() => service[Symbol.dispose]());

async function startGateway(deadline, target = serviceAddress) {
  const gateway = start(["examples/gateway/gateway.js", target, String(deadline)]);
  const [, address] = await gateway.prints(/gateway: at (\S+)\n/);
  return { ...gateway, get: (below, signal) => fetch(`http://${address}/${below}`, { signal }) };
}

test.each([
  ["the client hangs up", 50_000, "The call is over"],
  ["the gateway is killed", 50_000, "The call is over"],
  // On a slow machine the gateway's hang-up can arrive well before the service's own deadline.
  ["the gateway's deadline passes", 1500, "(Timed out after \\d+ ms|The call is over)"],
])("when %s, the worker's loop stops and the worker survives", async (how, deadline, reason) => {
  using observer = await startGateway(50_000);
  const before = await (await observer.get(100)).json();
  using gateway = await startGateway(deadline);
  const client = new AbortController();
  const response = gateway.get(ENDLESS, client.signal);
  await service.prints(/started[^]*started/);

  if (how.includes("deadline")) {
    expect((await response).status).toBe(504);
    await gateway.prints(/gateway: Timed out.*; listeners left: 0/);
  } else if (how.includes("killed")) {
    gateway.child.kill("SIGKILL");
    await rejectionOf(response);
  } else {
    client.abort();
    await rejectionOf(response);
    await gateway.prints(/gateway: The client disconnected; listeners left: 0/);
  }

  await service.prints(/(finally.*; listeners left: 0[^]*){2}/);
  await service.prints(new RegExp(`service: ${reason}; listeners left: 0`));
  expect(await (await observer.get(100)).json()).toEqual({ count: 25, thread: before.thread });
});

test("the gateway ends each request and works again, however the service's connection fails", async () => {
  using proxy = await startProxy(serviceAddress.split(":")[1]);
  using gateway = await startGateway(1500, `127.0.0.1:${proxy.port}`);
  const works = async () => (await gateway.get(100)).ok;
  for (const [, play] of SCENES) {
    await poll(works, { interval: 50 }, CancellationToken.timeout(20_000));
    const client = new AbortController();
    const answer = gateway.get(ENDLESS, client.signal).catch(() => {});
    await new Promise((resolve) => setTimeout(resolve, 100));
    await play(proxy, () => client.abort());
    await answer;
    expect([502, 504]).toContain((await gateway.get(100)).status);
    await proxy.recover();
  }
  await poll(works, { interval: 50 }, CancellationToken.timeout(20_000));
});

test("the example runs from start to end", async () => {
  const { code, stdout } = await run(process.execPath, ["examples/gateway/client.js"]);
  expect(stdout).toMatch(/client: 200 {"count":78498[^]*client: hung up[^]*client: 504/);
  expect(code).toBe(0);
});
