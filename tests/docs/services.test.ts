// The manual's services, as real processes with real sockets and signals.

import { printed, start } from "../support/process";
import { serve } from "../support/server";
import { FAKE_CLOCK, runSnippet, saveSnippet } from "./run-snippet";

/** What the programs below share. It has no name that a snippet imports. */
const SET_UP = `
  const kit = await import("cancelkit");
  console.error = (error) => console.log("logged", error.code ?? error.message);
  const supervised = new kit.TaskSupervisor({ onError: (error) => console.log("logged", error.name, error.code ?? "") });
  const server = (await import("node:http")).createServer();
  const listen = () => server.listen(0, "127.0.0.1", () => console.log("http://127.0.0.1:" + server.address().port));
  const signalled = () => new Promise((resolve) => process.once("SIGTERM", () => setTimeout(resolve, 50)));`;

/** Starts a snippet with `more` after it, and gives what it prints after its URL. */
async function startService(text, more, change) {
  const service = start([saveSnippet(text, SET_UP + more, change)]);
  const [url] = await service.prints(/http:\S+/);
  const get = (options) => fetch(url, { headers: { Connection: "close" }, ...options });
  const ended = service.exited.then(({ code, signal, output }) => [
    code ?? signal,
    ...output
      .split("\n")
      .slice(1)
      .map((line) => line.trim()),
  ]);
  return { ...service, get, ended };
}

test("the supervisor stops one job, outlasts failures, and drains the rest", async () => {
  const use = `
    ${FAKE_CLOCK}
    console.error = (error) => console.log("logged", error.message);
    const job = (name, ms) => (token) => delay(ms, token).finally(() => delay(5).then(() => console.log(name, token.reason)));
    const [first] = [start(job("first", 60_000)), start(job("second", 60_000))];
    stop(first);
    let rounds = 0;
    repeat(() => ++rounds === 1 && delay(50).then(() => Promise.reject(new Error("once"))));
    await clock.tickAsync(1050);
    start(job("third", 5));
    await Promise.all([supervisor.close({ grace: 300 }), clock.runAllAsync()]);
    console.log(rounds, "rounds,", stopButtons.size, "left");`;
  expect(await runSnippet("stopButtons", use, [/^stop\(start[^]*/m, ""])).toEqual(
    printed(
      "first Stopped\nlogged once\nthird undefined\nsecond The supervisor was closed\n2 rounds, 0 left",
    ),
  );
});

describe("the server", () => {
  const TEXT = "async function serve(";

  test("tells a hang-up, a timeout, a failure and a shutdown apart", async () => {
    const use = `
      const plays = [() => console.log("stalls"), () => {}, () => JSON.parse("{"), () => process.kill(process.pid)];
      serve(listen(), (token) => (plays.shift()(), kit.delay(9000, token)), supervised);`;
    const shorten = [/5000|10_000|10000/g, (ms) => (ms === "5000" ? "1500" : "50")];
    using service = await startService(TEXT, use, shorten);
    const client = new AbortController();
    const left = service.get({ signal: client.signal }).catch(() => {});
    await service.prints(/stalls/).then(() => (client.abort(), left));
    const statuses = [];
    while (statuses.length < 3) statuses.push((await service.get()).status);
    expect([statuses, await service.ended]).toEqual([
      [504, 500, 503],
      [0, "stalls", "logged TimeoutError ABORT_ERR", "logged SyntaxError"],
    ]);
  });

  test("logs a failure that looks like a hang-up", async () => {
    const use = `
      const { createReadStream } = await import("node:fs"), { pipeline } = await import("node:stream/promises");
      let response;
      const closed = new Promise((resolve) => server.on("request", (_, it) => (response = it.on("close", resolve))));
      serve(listen(), () => pipeline(createReadStream("missing"), response).finally(() => closed), supervised);`;
    using service = await startService(TEXT, use);
    await service.get().catch(() => {});
    service.child.kill("SIGTERM");
    expect(await service.ended).toEqual([0, "logged Error ENOENT"]);
  });

  test("runs a job that a request spawns after SIGTERM", async () => {
    const use = `
      serve(listen(), async () => {
        await Promise.all([signalled(), console.log("started")]);
        supervised.spawn((token) => kit.delay(50, token).then(() => console.log("the job ran")));
        return "page";
      }, supervised);`;
    using service = await startService(TEXT, use);
    const answer = service.get();
    await service.prints(/started/).then(() => service.child.kill("SIGTERM"));
    expect([await (await answer).text(), await service.ended]).toEqual([
      "page",
      [0, "started", "the job ran"],
    ]);
  });
});

test("the README's stream logs a stall, and its shutdown waits for a job that a request starts late", async () => {
  using upstream = await serve(({ url }, response) =>
    response[url === "/stalls" ? "write" : "end"]("abc"),
  );
  const use = `
    server.on("request", async (_request, response) => {
      await start("${upstream.url}/stalls").catch(() => {});
      await Promise.all([signalled(), console.log("started")]);
      start("${upstream.url}");
      response.end("page");
    });
    drainOnSigterm(listen());`;
  using service = await startService("function follow", use, ["5000", "1500"]);
  const answer = service.get();
  await service.prints(/started/).then(() => service.child.kill("SIGTERM"));
  expect([await (await answer).text(), await service.ended]).toEqual([
    "page",
    [0, "3", "logged ABORT_ERR", "started", "3"],
  ]);
});

test.each([
  ["a failure", 'throw new Error("Broken")', 1, "logged Broken\nclosed"],
  ["a signal", "process.kill(process.pid)", 0, "closed"],
])("the service stops on %s", async (_name, action, code, stdout) => {
  const use = `${SET_UP}
    await runUntilFailure(async (token) => { await kit.delay(5); ${action}; await kit.delay(60_000, token); });
    console.log("closed");`;
  expect(await runSnippet("function runUntilFailure", use)).toEqual({ code, stdout, stderr: "" });
});

test.each([
  ["is cut off", "", "put back\nclosed"],
  ["arrives too late", "late", "put back\nclosed"],
  ["cannot be put back", "fails", "logged RangeError \nclosed"],
])("a job that %s is seen to before close resolves", async (_name, play, stdout) => {
  const use = `${SET_UP}
    const putBack = (token) => kit.delay(20, token).then(() => "${play}" === "fails" ? Array(-1) : console.log("put back"));
    const runs = [() => {}, () => JSON.parse("{"), (token) => kit.delay(60_000, token)];
    let closed;
    consume(async () => {
      if (runs.length === 1) {
        closed = kit.delay(5).then(() => supervised.close({ grace: 5 })).then(() => console.log("closed"));
        if ("${play}" === "late") await kit.delay(9000, supervised.token).catch(() => {});
      }
      return { run: runs.shift(), putBack };
    }, supervised);`;
  expect(await runSnippet("function consume", use)).toEqual(
    printed(`logged SyntaxError \n${stdout}`),
  );
});

test("under terminus, a job that a request spawns after SIGTERM ends before the process does", async () => {
  const use = `
    server.on("request", async (_request, response) => {
      await Promise.all([signalled(), console.log("started")]);
      supervised.spawn((token) => kit.delay(300, token).then(() => console.log("the job ran")));
      response.end("page");
    });
    drainWithTerminus(listen(), supervised);`;
  using service = await startService("function drainWithTerminus", use);
  const answer = service.get();
  await service.prints(/started/).then(() => service.child.kill("SIGTERM"));
  expect([await (await answer).text(), await service.ended]).toEqual([
    "page",
    ["SIGTERM", "started", "the job ran"],
  ]);
});
