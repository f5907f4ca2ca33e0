import { once } from "node:events";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { CancellationToken, CancellationTokenSource, poll } from "cancelkit";
import { receiveToken, shareToken } from "cancelkit/worker";
import { Piscina } from "piscina";
import { printed, run, runScript } from "../support/process";
import { listenersOn } from "../support/tokens";

const filename = join(__dirname, "job.js");

function thread() {
  const worker = new Worker(filename, { workerData: "serve" });
  async function send(message, transfer) {
    worker.postMessage(message, transfer);
    return (await once(worker, "message"))[0];
  }
  return { send, end: () => worker.terminate() };
}

function pool() {
  const piscina = new Piscina({ filename, minThreads: 1, maxThreads: 1 });
  const send = (message, transferList) => piscina.run(message, { transferList });
  return { send, end: () => piscina.destroy() };
}

/** Shares a token as a page that is not cross-origin isolated would. */
function shareWithoutMemory(token) {
  const { SharedArrayBuffer } = globalThis;
  globalThis.SharedArrayBuffer = undefined;
  try {
    return shareToken(token);
  } finally {
    Object.assign(globalThis, { SharedArrayBuffer });
  }
}

describe.each([
  ["worker_threads", thread],
  ["piscina", pool],
])("%s", (_name, startWorker) => {
  let worker;
  beforeAll(() => (worker = startWorker()));
  afterAll(() => worker.end());

  describe.each([
    ["busy", "shared memory", shareToken],
    ["listening", "shared memory", shareToken],
    ["yielding", "messages", shareWithoutMemory],
    ["listening", "messages", shareWithoutMemory],
  ])("a %s worker, through %s", (mode, _transport, share) => {
    async function resultOf(stop, when = "after it arrives") {
      const source = new CancellationTokenSource();
      const started = new Int32Array(new SharedArrayBuffer(4));
      if (when === "before it is shared") stop(source);
      using shared = share(source.token);
      if (when === "before it is posted") stop(source);
      const result = worker.send({ mode, handle: shared.handle, started }, shared.transfer);
      await poll(() => Atomics.load(started, 0), { interval: 2 });
      stop(source);
      return await result.finally(() => expect(listenersOn(source.token)).toBe(0));
    }

    test.each(["before it is shared", "before it is posted", "after it arrives"])(
      "hears a cancellation made %s",
      async (when) => expect(await resultOf((source) => source.cancel("why"), when)).toBe("why"),
    );

    test("gets a timeout as a TimeoutError", async () => {
      const result = await resultOf((source) => source.cancelAfter(5));
      expect(result).toEqual({ timeout: "Timed out after 5 ms" });
    });

    test.each([
      ["nothing", undefined, undefined],
      ["an empty string", "", ""],
      ["an error", new RangeError("bad"), "RangeError: bad"],
      ["a symbol", Symbol("s"), "Symbol(s)"],
      ["a bare object", Object.create(null), "A reason that has no text"],
      ["a long text", `a${"😀".repeat(400)}`, `a${"😀".repeat(255)}`],
    ])("gets %s as text, cut at 1 KiB", async (_what, reason, text) => {
      expect(await resultOf((source) => source.cancel(reason))).toBe(text);
    });
  });
});

test("dispose() lets go of the token, and None needs nothing transferred", () => {
  const { token, cancel } = CancellationToken.create();
  const shared = shareToken(token);
  const received = receiveToken(shared.handle);
  expect(receiveToken(shared.handle)).toBe(received);
  shared.dispose();
  expect(listenersOn(token)).toBe(0);
  cancel();
  expect(received.isCancellationRequested).toBe(false);
  expect(shareToken(undefined).transfer).toEqual([]);
  expect(receiveToken(shareToken(undefined).handle)).toBe(CancellationToken.None);
});

test("a wrong argument is named", () => {
  expect(() => shareToken(new AbortController())).toThrow(/^token must be/);
  for (const wrong of [undefined, shareToken(null)]) {
    expect(() => receiveToken(wrong)).toThrow(/^handle must be/);
  }
});

test("a handle that went through JSON is refused, unless its token could not change", () => {
  using shared = shareToken(CancellationToken.create().token);
  const viaJson = ({ handle }) => receiveToken(JSON.parse(JSON.stringify(handle)));
  expect(() => viaJson(shared)).toThrow(/^handle must be sent with postMessage/);
  expect(viaJson(shareToken(CancellationToken.Cancelled)).isCancellationRequested).toBe(true);
  expect(viaJson(shareToken(null))).toBe(CancellationToken.None);
});

describe("in a real process", () => {
  const withWorker = (mode, rest) =>
    runScript(`
      const { shareToken } = await import("cancelkit/worker");
      const { Worker } = await import("node:worker_threads");
      const source = new CancellationTokenSource(3_600_000), shared = shareToken(source.token);
      const started = new Int32Array(new SharedArrayBuffer(4));
      const workerData = { mode: "${mode}", handle: shared.handle, started };
      // Long enough after its start for a worker that nothing keeps alive to have gone.
      const settled = () => poll(() => Atomics.load(started, 0), { interval: 5 }).then(() => delay(300));
      const options = { workerData, transferList: shared.transfer, execArgv: [] };
      const worker = new Worker(${JSON.stringify(filename)}, options);
      ${rest}`);

  test("neither side keeps its thread alive when nobody listens", async () => {
    expect(await withWorker("glancing", "")).toEqual(printed(""));
  });

  test("a listener keeps its worker alive until the cancellation", async () => {
    const rest = `worker.on("message", console.log); await settled(); source.cancel("why");`;
    expect(await withWorker("listening", rest)).toEqual(printed("why"));
  });

  test("and no longer than until dispose()", async () => {
    const rest = `worker.on("exit", () => console.log("exit")); await settled(); console.log("dispose"); shared.dispose();`;
    expect(await withWorker("listening", rest)).toEqual(printed("dispose\nexit"));
  });

  test("10,000 tokens shared with one worker leave no ports or memory behind", async () => {
    const { stdout, stderr } = await run(process.execPath, [
      "--expose-gc",
      join(__dirname, "many.js"),
    ]);
    expect(stderr).toBe("");
    for (const growth of Object.values(JSON.parse(stdout))) {
      expect(growth.ports).toBe(0);
      expect(growth.bytes / 10_000).toBeLessThan(50);
    }
  });
});
