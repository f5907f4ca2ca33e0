// The conformance checks in Firefox and WebKit. A page runs them and posts the outcome, so no driver is
// needed. It needs Firefox (or its path in FIREFOX), WebKitGTK's MiniBrowser (MINIBROWSER) and xvfb-run.

import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { deferred } from "../support/async";
import { root, start, temporaryFolder } from "../support/process";
import { serve } from "../support/server";

const launchers = {
  Firefox(url, home) {
    // Whatever it would send to its makers goes to the test's server, which does not answer.
    const { hostname, port } = new URL(url);
    const proxy = { type: 1, http: hostname, http_port: +port, ssl: hostname, ssl_port: +port };
    const settings = Object.entries(proxy).map(
      ([name, value]) => `user_pref("network.proxy.${name}", ${JSON.stringify(value)});`,
    );
    writeFileSync(join(home, "user.js"), settings.join("\n"));
    return [process.env.FIREFOX ?? "firefox-esr", "--headless", "--profile", home, url];
  },
  WebKit(url) {
    const candidates = readdirSync("/usr/lib").flatMap((folder) =>
      ["4.1", "4.0"].map((version) => `/usr/lib/${folder}/webkit2gtk-${version}/MiniBrowser`),
    );
    const path = process.env.MINIBROWSER ?? candidates.find((each) => existsSync(each));
    if (!path) throw new Error("Install webkit2gtk-driver, or set MINIBROWSER to its path");
    return ["xvfb-run", "--auto-servernum", path, url];
  },
};

/** Opens a page that runs `script`, and gives what that passes to `report`. */
async function outcomeOf(engine, script) {
  const reported = deferred();
  const files = {
    "/": `<script src="/kit.js"></script><script type="module">
      const report = (outcome) => fetch("/report", { method: "POST", body: JSON.stringify(outcome) });
      ${script}</script>`,
    "/away": "<script>setTimeout(() => history.back(), 4000)</script>",
    "/kit.js": readFileSync(join(root, "dist/cancelkit.min.js")),
    "/checks.js": readFileSync(join(root, "tests/runtimes/checks.js")),
  };
  using site = await serve(async (request, response) => {
    if (request.url === "/report") reported.resolve(JSON.parse(await text(request)));
    const type = request.url.endsWith(".js") ? "text/javascript" : "text/html";
    if (files[request.url]) response.setHeader("Content-Type", type).end(files[request.url]);
  });
  using home = temporaryFolder();
  const [command, ...args] = launchers[engine](`${site.url}/`, home.path);
  const env = { ...process.env, HOME: home.path };
  const { child, exited } = start(args, { env, detached: true }, command);
  try {
    const gaveUp = once(AbortSignal.timeout(50_000), "abort").then(() => "No answer");
    return await Promise.race([reported.promise, exited, gaveUp]);
  } finally {
    if (child.exitCode === null) process.kill(-child.pid, "SIGTERM");
    await exited;
  }
}

describe.each(Object.keys(launchers))("in %s", (engine) => {
  test("the script build passes the conformance checks", async () => {
    // WebKit's fetch rejects with a bare AbortError, whatever the reason.
    const except = JSON.stringify(engine === "WebKit" ? ["fetch stops for our signal"] : []);
    const script = `import { runChecks } from "/checks.js";
      runChecks(cancelkit, "/slow", ${except}).then((count) => report({ count }), (error) => report(error.message));`;
    expect(await outcomeOf(engine, script)).toEqual({ count: expect.any(Number) });
  });

  test("back from the back/forward cache, a signal aborts as soon as its token is read", async () => {
    const script = `const token = cancelkit.CancellationToken.timeout(3000), { signal } = token;
      addEventListener("pageshow", ({ persisted }) => {
        if (!persisted) {
          if (sessionStorage.hasLeft) report("The page was not cached");
          else setTimeout(() => (sessionStorage.hasLeft = location.href = "/away"), 200);
          return;
        }
        const isCancelled = token.isCancellationRequested;
        setTimeout(() => report([isCancelled, signal.aborted]), 100);
      });`;
    expect(await outcomeOf(engine, script)).toEqual([true, true]);
  });
});
