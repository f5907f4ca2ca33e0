import { once } from "node:events";
import http from "node:http";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { deferred, rejectionOf } from "../support/async";
import { start } from "../support/process";

/** Keeps a child running under execa, which installs signal-exit's handlers after the server's. */
const WITH_EXECA = `
  import { execa } from "execa";
  process.argv.splice(1, 0, "server.js");
  const served = import("./examples/server.js");
  while (process.listenerCount("SIGTERM") === 0) await new Promise(setImmediate);
  const child = execa(process.execPath, ["--eval", "setTimeout(() => {}, 50_000)"], { reject: false });
  console.log("execa is running");
  await served;
  child.kill();`;

async function startServer(grace, program = ["examples/server.js"], ...more) {
  const server = start([...program, "0", String(grace), ...more]);
  const [url, port] = await server.prints(/http:.*:(\d+)/);
  const agent = new http.Agent({ keepAlive: true });
  const open = async (path) => (await once(http.get(url + path, { agent }), "response"))[0];
  async function get(path) {
    const response = await open(path);
    await text(response);
    return response.statusCode;
  }
  return { ...server, port, open, get };
}

/** A grace period longer than the test's own limit, so that waiting it out fails the test. */
const ENDLESS = 600_000;

test.each([
  ["SIGINT", 130],
  ["SIGTERM", 143],
])(
  "on %s it finishes what is in flight, ends the rest, and exits with %d",
  async (signal, code) => {
    using server = await startServer(ENDLESS);
    const [events, inFlight] = [await server.open("/events"), server.get("/1000")];
    expect(await server.get("/0")).toBe(200); // Leaves an idle keep-alive connection.
    await server.prints(/Started \/1000/);
    server.child.kill(signal);
    expect([await inFlight, await text(events)]).toEqual([200, expect.stringMatching(/^data: /)]);
    expect(await server.exited).toMatchObject({
      code,
      output: expect.stringMatching(/up \/1000$/),
    });
  },
);

test("it keeps accepting for the time that it is given, and then drains", async () => {
  using server = await startServer(ENDLESS, undefined, "2000");
  server.child.kill("SIGTERM");
  await setTimeout(300);
  expect(await server.get("/0")).toBe(200);
  expect(await server.exited).toMatchObject({
    code: 143,
    output: expect.stringMatching(/Cleaned up \/0\nSIGTERM: draining$/),
  });
});

test("it closes a connection that has sent nothing, and waits for half a request", async () => {
  using server = await startServer(ENDLESS);
  const [silent, begun] = [0, 1].map(() => connect(server.port, "127.0.0.1"));
  begun.write("GET /0 HTTP/1.1\r\n");
  await server.get("/50"); // By now it has accepted both.
  server.child.kill("SIGTERM");
  expect(await text(silent)).toBe("");
  begun.write("Host: a\r\n\r\n");
  expect(await text(begun)).toMatch(/^HTTP.1.1 200 OK/);
  expect((await server.exited).code).toBe(143);
});

test("a busy keep-alive client gets whole answers, and does not hold it up", async () => {
  using server = await startServer(ENDLESS);
  const [statuses, busy] = [new Set(), deferred()];
  async function hammer() {
    for (let sent = 1; sent < 2000; sent++) {
      statuses.add(await server.get("/10"));
      if (sent === 5) busy.resolve();
    }
  }
  const clients = Promise.all([hammer(), hammer(), hammer()].map(rejectionOf));
  await busy.promise;
  server.child.kill("SIGTERM");
  expect((await server.exited).code).toBe(143);
  for (const { code } of await clients) expect(code).toMatch(/ECONNREFUSED|ECONNRESET/);
  expect(statuses).toEqual(new Set([200]));
});

test.each([
  ["by itself", undefined],
  ["with execa running", ["--input-type=module", "--eval", WITH_EXECA]],
])("%s, it cancels what outlasts the grace period and waits for cleanup", async (_how, program) => {
  using server = await startServer(200, program);
  const silent = connect(server.port, "127.0.0.1").on("error", () => {});
  silent.resume().write("GET / HTTP/1.1\r\n");
  const slow = server.get("/500000");
  await server.prints(program ? /(?=[^]*execa is running)[^]*Started/ : /Started/);
  server.child.kill("SIGTERM");
  expect(await slow).toBe(503);
  const output = expect.stringMatching(/draining\nCleaned up \/500000$/);
  expect(await server.exited).toEqual({ code: 143, signal: null, output });
});

test("it accepts nothing while it drains, and a second signal ends it at once", async () => {
  using server = await startServer(ENDLESS);
  const slow = rejectionOf(server.get("/500000"));
  await server.prints(/Started/);
  server.child.kill("SIGINT");
  await server.prints(/draining/);
  await expect(server.get("/0")).rejects.toThrow(/ECONNREFUSED|ECONNRESET|hang up/);
  server.child.kill("SIGINT");
  expect([(await server.exited).signal, (await slow).code]).toEqual(["SIGINT", "ECONNRESET"]);
});
