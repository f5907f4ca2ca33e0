// Run by `npm run test:browser`. It needs Chromium on the PATH, or its path in CHROMIUM.

import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { start } from "../support/process";
import { answerOrStall, serve } from "../support/server";

function findChromium() {
  const candidates = process.env.PATH.split(delimiter).flatMap((folder) =>
    ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)),
  );
  const path = process.env.CHROMIUM ?? candidates.find((candidate) => existsSync(candidate));
  if (!path) throw new Error("Install Chromium, or set CHROMIUM to its path");
  return path;
}

let browser;
beforeAll(
  async () =>
    (browser = await chromium.launch({
      executablePath: findChromium(),
      args: ["--js-flags=--expose-gc"],
    })),
);
afterAll(() => browser?.close());

describe.each([
  ["with cross-origin isolation", true, []],
  ["without it", false, ["--no-isolation"]],
])("%s", (_name, isIsolated, flags) => {
  let server, url, page, errors;
  const shows = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor();

  beforeAll(async () => {
    server = start(["examples/browser/server.js", ...flags]);
    [url] = await server.prints(/http:\S+/);
  });
  afterAll(() => server[Symbol.dispose]());
  beforeEach(async () => {
    [page, errors] = [await browser.newPage({ locale: "en-US" }), []];
    page.on("pageerror", (error) => errors.push(error));
    await page.goto(url);
    expect(await page.evaluate("typeof SharedArrayBuffer !== 'undefined'")).toBe(isIsolated);
  });
  afterEach(async () => {
    await page.close();
    expect(errors).toEqual([]);
  });

  test("a burst of keystrokes makes one request", async () => {
    await page.evaluate(`for (const value of ["p", "pa", "paris"]) {
      Object.assign(document.getElementById("query"), { value }).dispatchEvent(new Event("input"));
    }`);
    await shows("#matches li", "Europe/Paris");
    expect(await page.locator("#requests li").allTextContents()).toEqual(["“paris”answered"]);
  });

  test("a stale request is aborted, on the server too", async () => {
    await Promise.all([page.waitForRequest(/q=t$/), page.fill("#query", "t")]);
    await page.waitForTimeout(100);
    await page.fill("#query", "tokyo");
    await server.prints(/Stopped searching for "t"/);
    await shows("#search-status", "Matches for “tokyo”");
    expect(await page.locator("#requests span").allTextContents()).toEqual(["answered", "aborted"]);
  });

  test("Escape cancels the search", async () => {
    await Promise.all([page.waitForRequest(/q=e$/), page.fill("#query", "e")]);
    await page.press("#query", "Escape");
    await shows("#search-status", "Cancelled");
    expect(await page.locator("#requests span").allTextContents()).toEqual(["aborted"]);
  });

  test("Cancel stops the worker's loop, and the worker takes another job", async () => {
    await page.selectOption("#below", "500000000");
    await page.click("#start");
    await shows("#job-status", "so far");
    await page.click("#cancel");
    await shows("#job-status", "You pressed Cancel");
    expect(await page.locator("#progress").evaluate((bar) => bar.value)).toBeGreaterThan(0);
    await page.selectOption("#below", "1000000");
    await page.click("#start");
    await shows("#job-status", "Done: 78,498 primes below 1,000,000");
  });

  test("the script build passes the conformance checks", async () => {
    await page.addScriptTag({ url: "/dist/cancelkit.min.js" });
    await page.route("**/checks.js", (route) =>
      route.fulfill({ path: "tests/runtimes/checks.js" }),
    );
    const passed = await page.evaluate(
      `import("/checks.js").then(({ runChecks }) => runChecks(cancelkit, "/search?q="))`,
    );
    expect(passed).toBeGreaterThan(0);
  });

  test("the script build works in an AudioWorklet, which has no clock and no timers", async () => {
    const files = ["dist/cancelkit.min.js", "tests/runtimes/sandbox-checks.js"];
    const worklet = `${files.map((path) => readFileSync(path, "utf8")).join("\n")}
      registerProcessor("checks", class extends AudioWorkletProcessor {
        constructor() {
          super();
          runWithoutTimers(cancelkit).catch(String).then((outcome) =>
            this.port.postMessage([outcome, typeof performance, typeof setTimeout]));
        }
        process() {}
      });`;
    const outcome = await page.evaluate(`(async () => {
      const audio = new OfflineAudioContext(1, 128, 44100);
      const file = new Blob([${JSON.stringify(worklet)}], { type: "text/javascript" });
      await audio.audioWorklet.addModule(URL.createObjectURL(file));
      const { port } = new AudioWorkletNode(audio, "checks");
      return new Promise((resolve) => (port.onmessage = ({ data }) => resolve(data)));
    })()`);
    expect(outcome).toEqual(["passed", "undefined", "undefined"]);
  });
});

test("a collection loses no body that a helper returned", async () => {
  const files = { "/": "", "/checks.js": readFileSync("tests/runtimes/body-checks.js") };
  using site = await serve((request, response) => {
    if (!(request.url in files)) return answerOrStall(request, response);
    const type = request.url === "/" ? "text/html" : "text/javascript";
    response.setHeader("Content-Type", type).end(files[request.url]);
  });
  const page = await browser.newPage();
  await page.goto(site.url);
  await page.addScriptTag({ path: "dist/cancelkit.min.js" });
  const lost = await page.evaluate(`import("/checks.js").then(({ lostBodies }) =>
    lostBodies(cancelkit, "/stall", async () => {
      for (let round = 0; round < 3; round++) await cancelkit.delay(5).then(() => gc());
    }))`);
  expect(lost).toEqual([]);
});

test("waitForEvent rejects when a socket or an event source is refused, but waits for a reconnection", async () => {
  let attempts = 0;
  using site = await serve(({ url, socket }, response) => {
    if (url === "/") return response.end();
    if (url !== "/flaky") return response.writeHead(401).end();
    response.writeHead(200, { "content-type": "text/event-stream" });
    response.end(attempts++ === 0 ? "retry: 10\n\n" : "data: again\n\n", () => socket.end());
  });
  const page = await browser.newPage();
  await page.goto(site.url);
  await page.addScriptTag({ path: "dist/cancelkit.min.js" });
  const outcomes = await page.evaluate(`Promise.all([
    [new WebSocket("/refused"), "open"], [new WebSocket("/refused"), "close"],
    [new EventSource("/refused"), "open"], [new EventSource("/flaky"), "message"],
  ].map(([target, name]) => cancelkit.waitForEvent(target, name).then(({ type }) => type, ({ cause }) => cause.type)))`);
  expect(outcomes).toEqual(["error", "close", "error", "message"]);
  await page.close();
});
