import { once } from "node:events";
import { createReadStream } from "node:fs";
import { connect, createServer } from "node:net";
import * as kit from "cancelkit";
import { pipe } from "it-pipe";
import { LRUCache } from "lru-cache";
import QuickLRU from "quick-lru";
import { deferred, never, rejectionOf } from "../support/async";
import { printed, runScript } from "../support/process";
import { listen, serve } from "../support/server";
import { listenersOn } from "../support/tokens";

const { CancellationToken, withCancellation } = kit;
let token, cancel;
beforeEach(() => ({ token, cancel } = CancellationToken.create()));
afterEach(() => expect(listenersOn(token)).toBe(0));

async function collect(source, onItem = () => {}) {
  const items = [];
  for await (const item of source) if (onItem(items.push(item)) === "break") break;
  return items;
}
/** Cancels while the next read is waiting. */
const cancelSoon = () => setTimeout(cancel, 10);

test.each([
  ["break", () => {}, () => "break"],
  ["a cancellation", () => {}, () => cancel()],
  ["a token that is already cancelled", () => cancel(), () => {}],
])("a file stream is closed by %s", async (_name, before, onItem) => {
  const stream = createReadStream(__filename, { highWaterMark: 16 });
  const closed = new Promise((resolve) => stream.on("close", resolve));
  before();
  await collect(kit.takeUntilCancelled(stream, token), onItem);
  await closed;
  expect([stream.fd, stream.readableEnded]).toEqual([null, false]);
});

test("a stalled socket is really closed", async () => {
  using site = await listen(createServer((socket) => socket.resume().write("first")));
  const socket = connect(site.port, "127.0.0.1");
  const [peer] = await once(site.server, "connection");
  await rejectionOf(collect(withCancellation(socket, token), cancelSoon));
  expect(socket.destroyed).toBe(true);
  await once(peer, "close");
});

test.each([
  ["a cancellation", cancelSoon],
  ["break", () => "break"],
])("a stalled fetch body is really closed by %s", async (_name, onItem) => {
  const closed = deferred();
  using site = await serve((_request, response) => response.on("close", closed.resolve).write("a"));
  const { body } = await fetch(site.url);
  expect(await collect(kit.takeUntilCancelled(body, token), onItem)).toHaveLength(1);
  await closed.promise;
  expect(body.locked).toBe(false);
});

test.each([kit.runRace, kit.runAny])("the Response that wins %p can be read", async (run) => {
  const rest = deferred();
  using site = await serve(async (request, response) => {
    if (request.url === "/slow") return;
    response.write("head ");
    response.end(await rest.promise);
  });
  const get = (path) => (own) => fetch(site.url + path, { signal: own.signal });
  const response = await run([get("/slow"), get("/fast")], token);
  rest.resolve("tail");
  expect(await response.text()).toBe("head tail");
});

describe("in an it-pipe pipeline, a stalled source is let go and closed from", () => {
  const guard = (source) => withCancellation(source, token);
  async function* double(source) {
    for await (const value of source) yield value * 2;
  }

  test.each([
    ["the source", (source, sink) => pipe(guard(source), double, sink)],
    ["a transform", (source, sink) => pipe(source, guard, double, sink)],
    ["the sink", (source, sink) => pipe(source, (input) => sink(double(guard(input))))],
    [
      "a duplex",
      (source, sink) =>
        pipe([1], { sink: (input) => collect(guard(input)), source: guard(source) }, double, sink),
    ],
  ])("%s", async (_name, run) => {
    const [values, seen, close] = [[1], [], jest.fn()];
    const next = async () => (values.length > 0 ? { value: values.pop() } : never());
    const source = { [Symbol.asyncIterator]: () => ({ next, return: close }) };
    async function sink(input) {
      for await (const value of input) cancelSoon(seen.push(value));
    }
    expect((await rejectionOf(run(source, sink))).name).toBe("AbortError");
    expect([seen, close.mock.calls.length]).toEqual([[2], 1]);
  });
});

test.each([
  ["quick-lru", () => new QuickLRU({ maxSize: 2 })],
  ["lru-cache", () => new LRUCache({ max: 2 })],
])("%s as a cache's store evicts values, but never a running fill", async (_name, makeStore) => {
  const [cache, slow] = [new kit.PromiseCache({ store: makeStore() }), deferred()];
  const first = cache.get("slow", () => slow.promise, token);
  for (let key = 0; key < 10; key++) await cache.get(key, () => key, token);
  const second = cache.get("slow", () => "a second fill", token);
  slow.resolve("one fill");
  expect([await first, await second]).toEqual(["one fill", "one fill"]);
  expect([cache.has(0), cache.has(9)]).toEqual([false, true]);
  cache.clear();
  expect(cache.has(9)).toBe(false);
});

test.each([
  ["latest", "latest((task, token) => task(token))"],
  ["TaskRegistry", "((registry) => (task) => registry.run('key', task))(new TaskRegistry())"],
])(
  "in a real process an ignored %s call is quiet if superseded, loud if it fails",
  async (_name, make) => {
    const script = `const call = ${make}; call((token) => delay(50, token));`;
    expect(await runScript(`${script} call(() => {});`)).toEqual(printed(""));
    const { code, stderr } = await runScript(`${script} call(() => { throw new Error("real"); });`);
    expect([code, stderr]).toEqual([1, expect.stringContaining("Error: real")]);
  },
);
