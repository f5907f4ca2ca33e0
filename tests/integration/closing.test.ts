// The iterators close neither too much nor too early.

import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { Readable } from "node:stream";
import { promisify } from "node:util";
import * as grpc from "@grpc/grpc-js";
import { CancellationToken, runAllSettled, withCancellation } from "cancelkit";
import { never, rejectionOf, turn } from "../support/async";
import { listen, serve } from "../support/server";

const WAYS = ["a stalled read", "a cancelled token", "a cancellation in the loop", "break"];

/** Reads a stream that gives one item and stalls, and leaves it in the given way. */
async function leave(stream, way) {
  const { token, cancel } = CancellationToken.create();
  if (way === "a cancelled token") cancel();
  try {
    for await (const item of withCancellation(stream, token)) {
      if (item && way === "break") break;
      if (way === "a stalled read") setTimeout(cancel, 10);
      else cancel();
    }
  } catch {
    await turn();
  }
}

describe.each(WAYS)("a server that leaves a request by %s can still answer", (way) => {
  const answer = (request, response) =>
    leave(request, way).then(() => response.writeHead(408).end());

  test("over HTTP/1", async () => {
    using site = await serve(answer);
    const request = http.request(site.url, { method: "POST" });
    request.write("first");
    expect((await once(request, "response"))[0].statusCode).toBe(408);
    request.on("error", () => {}).destroy();
  });

  test.each([
    ["request", answer],
    ["stream", (stream) => leave(stream, way).then(() => stream.respond({ ":status": 408 }))],
  ])("over HTTP/2, from its %s event", async (event, handler) => {
    using site = await listen(http2.createServer().on(event, handler));
    const session = http2.connect(site.url);
    const request = session.request({ ":method": "POST" });
    request.write("first");
    expect((await once(request, "response"))[0][":status"]).toBe(408);
    session.destroy();
  });

  test("on a bidirectional gRPC call", async () => {
    const [server, same] = [new grpc.Server(), (buffer) => buffer];
    const fail = (call) => call.emit("error", { code: grpc.status.ABORTED });
    server.register("/Chat", (call) => leave(call, way).then(() => fail(call)), same, same, "bidi");
    const bind = promisify(server.bindAsync).bind(server);
    const port = await bind("127.0.0.1:0", grpc.ServerCredentials.createInsecure());
    const client = new grpc.Client(`127.0.0.1:${port}`, grpc.credentials.createInsecure(), {
      "grpc.enable_http_proxy": 0,
    });
    const call = client.makeBidiStreamRequest("/Chat", same, same, { deadline: Date.now() + 9000 });
    call.resume().write(Buffer.from("first"));
    const [error] = await once(call, "error");
    client.close();
    server.forceShutdown();
    expect(error.code).toBe(grpc.status.ABORTED);
  });
});

describe("cancelled while the loop's body uses an item", () => {
  let log;
  function* items() {
    try {
      yield* [1, 2];
    } finally {
      log.push("closed");
    }
  }
  async function* asyncItems() {
    yield* items();
  }
  const stream = () =>
    new ReadableStream({
      pull: (queue) => queue.enqueue(1),
      cancel: () => void log.push("closed"),
    });

  test.each([
    ["a generator closes at the next step", items, ["used", "closed"]],
    ["an async generator closes at the next step", asyncItems, ["used", "closed"]],
    ["a stream closes at once", stream, ["closed", "used"]],
  ])("%s", async (_title, make, expected) => {
    log = [];
    const { token, cancel } = CancellationToken.create();
    const iterator = withCancellation(make(), token);
    await iterator.next();
    cancel();
    await turn();
    log.push("used");
    await rejectionOf(iterator.next());
    await turn();
    expect(log).toEqual(expected);
  });
});

test("a generator that cancels from its own body is closed once", async () => {
  const [{ token, cancel }, closed] = [CancellationToken.create(), jest.fn()];
  function* generate() {
    try {
      yield cancel();
    } finally {
      closed();
    }
  }
  await rejectionOf(withCancellation(generate(), token).next());
  expect(closed).toHaveBeenCalledTimes(1);
});

test("destroying a Readable that delegates to the iterator gives that error, and closes", async () => {
  const [failure, closed] = [new Error("failed"), jest.fn()];
  const source = {
    [Symbol.asyncIterator]: () => ({ next: async () => ({ value: 1 }), return: closed }),
  };
  async function* delegate() {
    yield* withCancellation(source, CancellationToken.None);
  }
  const stream = Readable.from(delegate());
  await once(stream, "readable");
  expect(await once(stream.destroy(failure), "error")).toEqual([failure]);
  expect(closed).toHaveBeenCalledTimes(1);
});

test("a Response that runAllSettled delivers after a cancellation can be read", async () => {
  let fast;
  using site = await serve(({ url }, response) => url === "/fast" && (fast = response).write("a"));
  const { token, cancel } = CancellationToken.create();
  const getFast = (own) => fetch(`${site.url}/fast`, own).finally(() => setImmediate(cancel));
  const [{ value }] = await runAllSettled([getFast, (own) => own.racePromise(never())], token);
  fast.end("b");
  expect(await value.text()).toBe("ab");
});
