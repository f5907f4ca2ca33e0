// A stream that a cancellation cut off is that cancellation. One that broke by itself is a failure.

import { once } from "node:events";
import { createReadStream } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import { connect, createServer } from "node:net";
import { PassThrough, Writable } from "node:stream";
import * as consumers from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import * as kit from "cancelkit";
import { fromHttpResponse } from "cancelkit/node";
import { deferred, rejectionOf, throwing, turn, useVirtualTime } from "../support/async";
import { listen, serve } from "../support/server";

const { CancellationToken, delay, isCancellation, isCancellationOf, runAll } = kit;
const live = CancellationToken.create().token;
const ignore = () => {};

const READS = Object.entries({
  async "for await"(stream) {
    for await (const chunk of stream) void chunk;
  },
  pipeline: (stream) => pipeline(stream, new Writable({ write: (_chunk, _code, done) => done() })),
  text: consumers.text,
  buffer: consumers.buffer,
  json: consumers.json,
});

/** `send` starts a request whose body has no end. */
const PROTOCOLS = [
  {
    name: "HTTP/1.1",
    createServer: http.createServer,
    send(url, options) {
      const request = http.request(url, { method: "POST", ...options }).on("error", ignore);
      request.write("part");
      const body = new Promise((resolve) => request.on("response", resolve));
      return { request, body, reset: () => request.socket.resetAndDestroy() };
    },
  },
  {
    name: "HTTP/2",
    createServer: http2.createServer,
    send(url, options) {
      const socket = connect(new URL(url).port, "127.0.0.1");
      const session = http2.connect(url, { createConnection: () => socket }).on("error", ignore);
      const request = session.request({ ":method": "POST" }, options).on("error", ignore);
      request.write("part");
      const body = new Promise((resolve) => request.on("response", () => resolve(request)));
      return { request, body, reset: () => socket.resetAndDestroy() };
    },
  },
];

/** The error of a body that its server dropped halfway. */
async function brokenBody() {
  using site = await serve((_request, response) => response.write("part"));
  const body = await PROTOCOLS[0].send(site.url).body;
  site[Symbol.dispose]();
  return await rejectionOf(consumers.text(body));
}

describe.each(PROTOCOLS)("over $name", ({ createServer, send }) => {
  describe.each([
    ["its signal", (url, token) => send(url, { signal: token.signal })],
    [
      "a listener",
      (url, token) => {
        const sent = send(url);
        token.onCancellationRequested(() => sent.request.destroy());
        return sent;
      },
    ],
  ])("a download that is stopped by %s", (_how, start) => {
    test.each(READS)("is the cancellation, in %s", async (_name, read) => {
      using site = await listen(createServer((_request, response) => response.write("part")));
      const errors = [];
      const download = (stop) => async (token) => {
        const reading = read(await start(site.url, token).body);
        setImmediate(stop);
        errors.push(await rejectionOf(reading));
        await reading;
      };
      const { token, cancel } = CancellationToken.create();
      expect(await rejectionOf(runAll([download(cancel)], token))).toBe(token.signal.reason);
      expect([token, live].map((each) => isCancellationOf(errors[0], each))).toEqual([true, false]);
      await kit.withTaskGroup((group) => void group.spawn(download(group.cancel)));
      expect(errors).toHaveLength(2);
    });
  });

  describe.each([
    ["closes its request", ({ request }) => request.destroy()],
    ["fails its request", ({ request }) => request.destroy(new Error("Gave up"))],
    ["resets its connection", ({ reset }) => reset()],
  ])("a client that %s", (_how, hangUp) => {
    test.each([
      ...READS,
      ["an answer that is piped", (_request, response) => pipeline(new PassThrough(), response)],
      ["an echo", (request, response) => pipeline(request, response)],
    ])("is the cancellation of the handler's token, in %s", async (_name, handle) => {
      using site = await listen(createServer());
      const sent = send(site.url);
      const [request, response] = await once(site.server, "request");
      const token = fromHttpResponse(response);
      const verdict = (handle.length === 2 ? handle(request, response) : handle(request)).catch(
        (error) => [isCancellationOf(error, token), isCancellation(error), token.reason],
      );
      await turn();
      hangUp(sent);
      expect(await verdict).toEqual([true, false, "The client disconnected"]);
    });
  });

  test.each([
    ["an upload", consumers.text],
    [
      "an upload with an idle timeout",
      async (request, _response, token) => {
        for await (const chunk of kit.withIdleTimeout(9000, () => request, token)) void chunk;
      },
    ],
    ["a piped answer", (_request, response) => pipeline(new PassThrough(), response)],
    ["an echo", (request, response) => pipeline(request, response)],
  ])("a client that hangs up in %s reaches no supervisor's onError", async (_name, handle) => {
    const onError = jest.fn();
    const supervisor = new kit.TaskSupervisor({ onError });
    for (const hangUp of [({ request }) => request.destroy(), ({ reset }) => reset()]) {
      using site = await listen(createServer());
      const sent = send(site.url);
      const [request, response] = await once(site.server, "request");
      const handled = supervisor.spawn(
        (token) => handle(request, response, token),
        fromHttpResponse(response),
      );
      await turn();
      hangUp(sent);
      expect((await rejectionOf(handled)).reason).toBe("The client disconnected");
    }
    expect(onError).not.toHaveBeenCalled();
  });

  test("an upstream that breaks off is a failure, although the answer closes with it", async () => {
    using upstream = await serve((_request, response) => response.write("part"));
    using site = await listen(createServer());
    void send(site.url).body.then((body) => body.on("error", ignore));
    const [, response] = await once(site.server, "request");
    const token = fromHttpResponse(response);
    const body = await PROTOCOLS[0].send(upstream.url).body;
    const closed = once(response, "close");
    const relaying = rejectionOf(pipeline(body, response));
    upstream[Symbol.dispose]();
    const [error] = await Promise.all([relaying, closed]);
    expect([error.message, token.reason]).toEqual(["aborted", error]);
    expect([token, CancellationToken.race(token)].map((t) => isCancellationOf(error, t))).toEqual([
      false,
      false,
    ]);
  });
});

test("an HTTP/2 request is the cancellation if its session is closed before it connects", async () => {
  using site = await listen(http2.createServer());
  const session = http2.connect(site.url).on("error", ignore);
  const reading = rejectionOf(consumers.text(session.request()));
  session.destroy();
  expect((await reading).code).toBe("ERR_HTTP2_STREAM_CANCEL");
  expect(isCancellationOf(await reading, CancellationToken.Cancelled)).toBe(true);
});

describe("in a cleanup after the cancellation, this stays a failure:", () => {
  test.each([
    [
      "read ECONNRESET",
      async () => {
        const reset = (socket) => socket.once("data", () => socket.resetAndDestroy());
        using database = await listen(createServer(reset));
        const socket = connect(database.port, "127.0.0.1");
        socket.write("rollback");
        await consumers.text(socket);
      },
    ],
    [
      "socket hang up",
      async () => {
        using site = await serve((request) => request.socket.end());
        await once(http.get(site.url), "response");
      },
    ],
    [
      "Cannot call write after a stream was destroyed",
      () => new Promise((_resolve, reject) => new PassThrough().destroy().write("undo", reject)),
    ],
    [
      "The pending stream has been canceled (caused by: connect ECONNREFUSED",
      async () => {
        const site = await listen(http2.createServer());
        site[Symbol.dispose]();
        await consumers.text(http2.connect(site.url).on("error", ignore).request());
      },
    ],
  ])("%s", async (message, cleanUp) => {
    useVirtualTime();
    const task = (token) => delay(Infinity, token).finally(cleanUp);
    const outcome = rejectionOf(kit.runWithTimeout(5, task));
    jest.advanceTimersByTime(5);
    const { suppressed } = await outcome;
    expect(suppressed.map((error) => error.message)).toEqual([expect.stringContaining(message)]);
  });
});

describe("a body that broke off before the cancellation", () => {
  const untilCancelled = (token) => delay(Infinity, token);

  test.each([
    ["retry, in its wait", (fail, token) => kit.retry(fail, { attempts: 2, delay: 9000 }, token)],
    [
      "retry, in the next attempt",
      (fail, token, rounds = [fail, untilCancelled]) =>
        kit.retry((own) => rounds.shift()(own), { attempts: 2, delay: 0 }, token),
    ],
    ["withFallback", (fail, token) => kit.withFallback(fail, () => untilCancelled(token), token)],
    ["runAny", (fail, token) => kit.runAny([fail, untilCancelled], token)],
  ])("is carried by %s", async (_name, run) => {
    const [broken, { token, cancel }] = [await brokenBody(), CancellationToken.create()];
    const outcome = rejectionOf(run(throwing(broken), token));
    await turn();
    cancel();
    expect((await outcome).suppressed).toEqual([broken]);
  });

  test("fails a group, and is not the cancellation that it caused there", async () => {
    const [broken, verdict] = [await brokenBody(), deferred()];
    const outcome = kit.withTaskGroup(({ spawn, token }) =>
      spawn(throwing(broken)).catch((error) => verdict.resolve(isCancellationOf(error, token))),
    );
    expect([await rejectionOf(outcome), await verdict.promise]).toEqual([broken, false]);
  });
});

describe("a cleanup whose upload breaks off after the cancellation", () => {
  /** The other side drops the connection once it has the first part. */
  async function upload() {
    using sink = await serve((request) => request.once("data", () => request.socket.destroy()));
    const [body, request] = [new PassThrough(), http.request(sink.url, { method: "POST" })];
    request.on("error", ignore);
    const output = new Writable({ write: (chunk, _code, done) => request.write(chunk, done) });
    request.on("close", () => output.destroy());
    body.write("part");
    await pipeline(body, output);
  }
  const cleaningUp = (cleanUp) => (token) => delay(Infinity, token).finally(cleanUp);
  const { None } = CancellationToken;

  test.each([
    ["runWithTimeout", () => kit.runWithTimeout(5000, upload, None)],
    ["withTimeout", () => kit.withTimeout(5000, upload, None)],
    ["retry", () => kit.retry(upload, { attempts: 1 })],
    ["poll", () => kit.poll(upload, { interval: 1 })],
    ["a fallback", () => kit.withFallback(throwing("first"), upload)],
    ["runAll", () => runAll([upload])],
    ["mapConcurrent", () => kit.mapConcurrent([1], upload, { concurrency: 1 })],
    ["a limiter", () => new kit.Limiter(1).run(upload)],
    ["a supervisor", () => new kit.TaskSupervisor({ onError: ignore }).spawn(upload)],
    ["an iterator's task", () => kit.withIdleTimeout(5000, upload).next()],
    ["latest", () => kit.latest(upload)()],
    ["a registry", () => new kit.TaskRegistry().run("key", upload)],
    ["a cache", () => new kit.PromiseCache().get("key", upload)],
  ])("is a failure if it ran in %s", async (_name, flush) => {
    const { token, cancel: stop } = CancellationToken.create();
    const stopped = rejectionOf(kit.runWithTimeout(9000, cleaningUp(flush), token));
    stop();
    const { suppressed } = await stopped;
    expect(suppressed.map(({ message }) => message)).toEqual(["Premature close"]);
    expect(isCancellationOf(suppressed[0], CancellationToken.Cancelled)).toBe(false);
    const group = kit.withTaskGroup(({ spawn, cancel }) => (spawn(cleaningUp(flush)), cancel()));
    expect((await rejectionOf(group)).message).toBe("Premature close");
  });

  test("cannot be told from the cancellation in a bare finally", async () => {
    const error = await rejectionOf(kit.runWithTimeout(5, cleaningUp(upload)));
    expect([error.name, error.suppressed]).toEqual(["TimeoutError", undefined]);
  });
});

describe("a file that is held with `await using`, and read with the token's signal", () => {
  const reading =
    (stop, ...others) =>
    async ({ signal }) => {
      // eslint-disable-next-line @typescript-eslint/no-unused-vars -- only its disposal matters
      await using other = others[0];
      await using stream = createReadStream(process.execPath, { signal });
      for await (const chunk of stream) stop(chunk);
    };

  test("throws a SuppressedError that is the cancellation", async () => {
    const { token, cancel } = CancellationToken.create();
    const error = await rejectionOf(reading(() => cancel())(token));
    expect(error.name).toBe("SuppressedError");
    expect([token, live].map((each) => isCancellationOf(error, each))).toEqual([true, false]);
  });

  test("is no failure to runWithTimeout or a group", async () => {
    const { token, cancel } = CancellationToken.create();
    const task = reading(() => cancel());
    expect(await rejectionOf(kit.runWithTimeout(9000, task, token))).toBe(token.signal.reason);
    await kit.withTaskGroup((group) => void group.spawn(reading(() => group.cancel())));
  });

  test("is news if another disposal fails", async () => {
    const { token, cancel } = CancellationToken.create();
    const task = reading(() => cancel(), { [Symbol.asyncDispose]: throwing("failed") });
    const { suppressed } = await rejectionOf(kit.runWithTimeout(9000, task, token));
    expect(suppressed).toMatchObject([{ name: "SuppressedError", error: "failed" }]);
  });
});
