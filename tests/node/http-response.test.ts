import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { CancellationToken, delay, poll } from "cancelkit";
import { fromHttpResponse } from "cancelkit/node";
import express from "express";
import fastify from "fastify";
import { deferred, turn } from "../support/async";
import { listen, serve } from "../support/server";
import { listenersOn } from "../support/tokens";

/** Each client reuses one connection. `send` gives the stream of the reply and a way to hang up. */
function http1Client(url) {
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
  return (method) => {
    const headers = { "content-type": "text/plain" };
    const request = http.request(url, { method, agent, headers }).on("error", () => {});
    request.end(method === "POST" ? "body" : undefined);
    const reply = new Promise((resolve) => request.on("response", resolve));
    return { reply, hangUp: () => request.destroy() };
  };
}

function http2Client(url) {
  const session = http2.connect(url).on("error", () => {});
  return (method) => {
    const stream = session.request({ ":method": method }).on("error", () => {});
    if (method === "POST") stream.end("body");
    const reply = new Promise((resolve) => stream.on("response", () => resolve(stream)));
    return { reply, hangUp: () => stream.close(http2.constants.NGHTTP2_CANCEL) };
  };
}

const afterBody = (handle) => (request, response) => text(request).then(() => handle(response));

// Each server reads the request's body, and then hands over its response.
describe.each([
  ["node:http", http1Client, (handle) => http.createServer(afterBody(handle))],
  ["node:http2", http2Client, (handle) => http2.createServer(afterBody(handle))],
  [
    "Express",
    http1Client,
    (handle) =>
      http.createServer(express().use(express.text(), (_request, response) => handle(response))),
  ],
  [
    "Fastify",
    http1Client,
    async (handle) =>
      (
        await fastify()
          .all("/", (_request, reply) => void handle(reply.raw))
          .ready()
      ).server,
  ],
])("%s", (_name, makeClient, makeServer) => {
  describe.each(["GET", "POST"])("%s", (method) => {
    let site, send, parent, arrival;
    async function exchange() {
      arrival = deferred();
      const sent = send(method);
      const response = await arrival.promise;
      return { ...sent, response, closed: once(response, "close") };
    }
    function listenedToken(response) {
      const token = fromHttpResponse(response, parent.token);
      token.onCancellationRequested(() => {});
      return token;
    }

    beforeEach(async () => {
      site = await listen(await makeServer((response) => arrival.resolve(response)));
      [send, parent] = [makeClient(site.url), CancellationToken.create()];
    });
    afterEach(() => {
      site[Symbol.dispose]();
      expect(listenersOn(parent.token)).toBe(0);
    });

    test("requests that complete on one connection are never cancelled", async () => {
      const [tokens, onConnection] = [[], jest.fn()];
      for (let i = 0; i < 12; i++) {
        const { response, reply, closed } = await exchange();
        if (i === 0) site.server.on("connection", onConnection);
        tokens.push(listenedToken(response));
        await delay(2);
        response.end("done");
        expect(await text(await reply)).toBe("done");
        await closed;
        tokens.push(listenedToken(response));
      }
      parent.cancel();
      expect(tokens.filter((token) => token.canBeCancelled)).toEqual([]);
      expect(onConnection).not.toHaveBeenCalled();
    });

    test.each(["before the token was made", "during the handler", "in a streamed response"])(
      "a disconnect %s cancels",
      async (when) => {
        const { response, reply, hangUp, closed } = await exchange();
        const early = when.startsWith("before") ? undefined : listenedToken(response);
        if (when.includes("streamed")) {
          response.write("first");
          await once(
            (await reply).on("error", () => {}),
            "data",
          );
        }
        expect(early?.isCancellationRequested).not.toBe(true);
        hangUp();
        await closed;
        expect((early ?? listenedToken(response)).reason).toBe("The client disconnected");
      },
    );

    test("the parent cancels a request in flight", async () => {
      const token = listenedToken((await exchange()).response);
      parent.cancel("shutdown");
      expect(token.reason).toBe("shutdown");
    });
  });
});

describe.each([
  ["node:http", http1Client, http.createServer],
  ["node:http2", http2Client, http2.createServer],
])("on %s, a response with no body", (_name, makeClient, createServer) => {
  async function exchange(method) {
    const site = await listen(createServer());
    const sent = makeClient(site.url)(method);
    const [, response] = await once(site.server, "request");
    const closed = once(response.stream ?? response, "close");
    return { ...site, ...sent, response, closed, token: fromHttpResponse(response) };
  }

  test("is cancelled if the client of a HEAD goes away", async () => {
    using head = await exchange("HEAD");
    head.hangUp();
    await head.closed;
    expect(head.token.reason).toBe("The client disconnected");
  });

  test.each([
    ["GET", 204],
    ["GET", 304],
    ["HEAD", 200],
  ])("is not cancelled by a wait between head and end: %s %d", async (method, status) => {
    using slow = await exchange(method);
    slow.response.writeHead(status);
    await (slow.response.stream ? slow.closed : turn());
    const late = fromHttpResponse(slow.response);
    slow.response.end();
    await slow.closed;
    expect([slow.token.canBeCancelled, late.canBeCancelled]).toEqual([false, false]);
  });
});

test("a disconnect reaches pipelined requests that are waiting for their turn", async () => {
  const responses = [];
  using site = await serve((_request, response) => responses.push(response));
  const socket = connect(site.port, "127.0.0.1");
  socket.write("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(15));
  await poll(() => responses.length === 15, { interval: 5 });
  const tokens = responses.slice(0, -1).map((response) => fromHttpResponse(response));
  socket.destroy();
  await once(responses[0], "close");
  await turn();
  tokens.push(fromHttpResponse(responses.at(-1)));
  expect(tokens.filter((token) => !token.isCancellationRequested)).toEqual([]);
});

test("the request, or Fastify's reply, is refused", async () => {
  const attempt = (value) =>
    expect(() => fromHttpResponse(value)).toThrow(/^response .*reply\.raw/);
  const app = fastify().get(
    "/",
    async (request, reply) => ([request.raw, reply].forEach(attempt), "ok"),
  );
  using site = await listen((await app.ready()).server);
  expect(await (await fetch(site.url)).text()).toBe("ok");
});
