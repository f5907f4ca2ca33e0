import { once } from "node:events";
import { promisify } from "node:util";
import * as grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { CancellationToken, isCancellationOf, TimeoutError } from "cancelkit";
import { fromGrpcCall } from "cancelkit/node";
import { deferred } from "../support/async";
import { listenersOn } from "../support/tokens";

const { Primes } = grpc.loadPackageDefinition(loadSync("examples/gateway/primes.proto"));
const server = new grpc.Server();
let client, arrival;

beforeAll(async () => {
  server.addService(Primes.service, { count: (call, reply) => arrival.resolve({ call, reply }) });
  const bind = promisify(server.bindAsync).bind(server);
  const port = await bind("127.0.0.1:0", grpc.ServerCredentials.createInsecure());
  client = new Primes(`127.0.0.1:${port}`, grpc.credentials.createInsecure(), {
    "grpc.enable_http_proxy": 0,
  });
});
afterAll(() => (client.close(), server.forceShutdown()));

async function exchange(options = {}) {
  arrival = deferred();
  const sent = client.count({}, options, () => {});
  return { sent, ...(await arrival.promise) };
}

const reasonOf = (token) => new Promise((resolve) => token.onCancellationRequested(resolve));

test.each([
  ["the client cancels", ({ sent }) => sent.cancel()],
  ["it has been answered", ({ reply }) => reply(null, {})],
])("the token is cancelled, and leaves its parent, when %s", async (_name, end) => {
  const [parent, rpc] = [CancellationToken.create().token, await exchange()];
  const token = fromGrpcCall(rpc.call, parent);
  expect(token.timeRemaining).toBe(Infinity);
  const reason = reasonOf(token);
  end(rpc);
  expect([await reason, listenersOn(parent)]).toEqual(["The call is over", 0]);
});

test("the token inherits the deadline, and times out with it", async () => {
  const token = fromGrpcCall((await exchange({ deadline: Date.now() + 60_000 })).call);
  expect(token.timeRemaining).toBeGreaterThan(30_000);
  expect(token.timeRemaining).toBeLessThan(61_000);
  const { call } = await exchange({ deadline: Date.now() + 500 });
  expect(await reasonOf(fromGrpcCall(call))).toBeInstanceOf(TimeoutError);
});

test("a call that is already over gives a cancelled token", async () => {
  const { sent, call } = await exchange();
  sent.cancel();
  await once(call, "cancelled");
  expect(fromGrpcCall(call).isCancellationRequested).toBe(true);
});

test("a client's call is refused", async () => {
  const { sent } = await exchange();
  expect(() => fromGrpcCall(sent)).toThrow(/^call must be/);
});

test("a client's CANCELLED is the cancellation of the token that cancelled the call", async () => {
  const { token, cancel } = CancellationToken.create();
  arrival = deferred();
  const failure = new Promise((resolve) => {
    const sent = client.count({}, resolve);
    token.onCancellationRequested(() => sent.cancel());
  });
  await arrival.promise;
  cancel();
  expect([(await failure).code, isCancellationOf(await failure, token)]).toEqual([
    grpc.status.CANCELLED,
    true,
  ]);
});

test.each(["UNKNOWN", "DEADLINE_EXCEEDED", "ABORTED"])("a server's %s is not", async (status) => {
  arrival = deferred();
  const failure = new Promise((resolve) => client.count({}, resolve));
  (await arrival.promise).reply({ code: grpc.status[status], details: "CANCELLED" });
  expect((await failure).code).toBe(grpc.status[status]);
  expect(isCancellationOf(await failure, CancellationToken.Cancelled)).toBe(false);
});
