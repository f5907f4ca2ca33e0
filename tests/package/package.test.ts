// The package as a user gets it: packed, and installed outside the checkout.

import { once } from "node:events";
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import vm from "node:vm";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { install, pack, succeed } from "../support/install";
import { deferred, thrownBy } from "../support/async";
import { printed, root, run, start, temporaryFolder } from "../support/process";
import { serve } from "../support/server";

const project = temporaryFolder();
const installed = (path) =>
  readFileSync(join(project.path, "node_modules/cancelkit", path), "utf8");
const node = (...args) => run(process.execPath, args, { cwd: project.path });
const tool = (name) => join(root, "node_modules/.bin", name);
let tarball;

beforeAll(async () => {
  tarball = await pack(project.path);
  await install(tarball, project.path);
  cpSync(join(__dirname, "types"), project.path, { recursive: true });
});
afterAll(() => project[Symbol.dispose]());

test("publint and attw find nothing", async () => {
  expect(await succeed(tool("publint"), ["run", tarball, "--strict"], root)).toContain("All good");
  expect(await succeed(tool("attw"), [tarball], root)).toContain("No problems found");
});

test.each(["17.0.2", "19.3.0-canary-1"])("it installs beside React %s", async (version) => {
  using other = temporaryFolder();
  mkdirSync(join(other.path, "react"));
  writeFileSync(join(other.path, "react/package.json"), JSON.stringify({ name: "react", version }));
  await install("./react", other.path);
  await succeed("npm", ["install", "--offline", "--no-audit", tarball], other.path);
  expect(readdirSync(join(other.path, "node_modules"))).toContain("cancelkit");
});

test("the API report and the reference match the build", async () => {
  expect(await run(process.execPath, [join(__dirname, "api.js")])).toEqual(printed(""));
});

test("the public types have `any` only for a listener's reason and a promise's error", () => {
  const report = readFileSync(join(__dirname, "api-report.txt"), "utf8");
  expect(report.match(/\S*[^ ] any\b(?!<)/g)).toEqual(["(reason: any", "((error: any"]);
});

test.each([
  ["import", "module", "await import"],
  ["require", "commonjs", "require"],
])(
  "through %s the entries share one core, and need no other package",
  async (_name, type, load) => {
    const script = `
    const { CancellationToken, withTimeout, delay } = ${load}("cancelkit");
    const { fromProcessSignals } = ${load}("cancelkit/node");
    const { receiveToken, shareToken } = ${load}("cancelkit/worker");
    const tokens = [fromProcessSignals().token, receiveToken(shareToken().handle)];
    withTimeout(5, (token) => delay(9000, token)).catch(({ name }) =>
      console.log(name, tokens.every((token) => token instanceof CancellationToken)));`;
    expect(await node(`--input-type=${type}`, "--eval", script)).toEqual(
      printed("TimeoutError true"),
    );
  },
);

test.each([
  ["import", "module", "await import", ".default"],
  ["require", "commonjs", "require", ""],
])(
  "through %s the checker and the lint rules need no other package",
  async (_name, type, load, main) => {
    const script = `
    const { checkCancellable } = ${load}("cancelkit/testing");
    const { configs, rules } = (${load}("cancelkit/eslint"))${main};
    console.log(Object.keys(rules).length, Object.keys(configs.recommended.rules).length);
    checkCancellable(() => {}).catch(({ message }) => console.log(message.split(".")[0]));`;
    expect(await node(`--input-type=${type}`, "--eval", script)).toEqual(
      printed("3 3\nThe task succeeded with a token that was already cancelled"),
    );
  },
);

test("a stalled download that is cancelled inside retry gives one plain cancellation", async () => {
  const script = `
    import { once } from "node:events";
    import http from "node:http";
    import { text } from "node:stream/consumers";
    import { CancellationToken, retry, runWithTimeout } from "cancelkit";
    const server = http.createServer((_request, response) => response.write("part"));
    await once(server.listen(0, "127.0.0.1"), "listening");
    const { token, cancel } = CancellationToken.create();
    async function download({ signal }) {
      const request = http.get({ host: "127.0.0.1", port: server.address().port, signal });
      const [body] = await once(request.on("error", () => {}), "response");
      setImmediate(cancel, "Enough");
      return await text(body);
    }
    await retry((own) => runWithTimeout(9000, download, own), { attempts: 3 }, token).catch((error) =>
      console.log(error.message, error.suppressed, error === token.signal.reason));
    server.close();`;
  expect(await node("--input-type=module", "--eval", script)).toEqual(
    printed("Enough undefined true"),
  );
});

test("two loads of unequal length that time out together are one error, which is caught", async () => {
  const script = `
    import { CancellablePromise, CancellationToken, delay } from "cancelkit";
    const token = CancellationToken.timeout(100);
    const load = () => CancellablePromise.run((own) => delay(9000, own), token);
    try {
      await CancellablePromise.all([load(), load().then(JSON.parse)]);
    } catch (error) {
      console.log(error.message);
    }`;
  expect(await node("--input-type=module", "--eval", script)).toEqual(
    printed("Timed out after 100 ms"),
  );
});

test("a server that relays streams accounts for every request at SIGTERM, and exits", async () => {
  const draining = deferred();
  using upstream = await serve(({ url }, response) => {
    response.write("first ");
    if (url === "/stalls") return;
    const trickle = setInterval(() => response.write("more "), 50);
    response.on("close", () => clearInterval(trickle));
    if (url.startsWith("/ends"))
      void draining.promise.then(() => (clearInterval(trickle), response.end("last")));
  });
  cpSync(join(__dirname, "relay.js"), join(project.path, "relay.js"));
  using server = start(["relay.js", upstream.url], { cwd: project.path });
  const [url] = await server.prints(/http:\S+/);
  const paths = ["/endless", "/ends-1", "/ends-2", "/hangs-up", "/stalls"];
  const responses = await Promise.all(paths.map((path) => fetch(url + path)));
  await responses[3].body.cancel();
  const bodies = responses.map((response) => response.text().catch(() => "cut off"));
  server.child.kill("SIGTERM");
  await server.prints(/draining/);
  draining.resolve();

  const whole = expect.stringMatching(/^first (more )*last$/);
  expect(await Promise.all(bodies)).toEqual(["cut off", whole, whole, "cut off", "cut off"]);
  const { code, output } = await server.exited;
  const STALL = "Timed out after 1000 ms of waiting for an item";
  const lines = output.split("\n");
  expect([code, lines.slice(1, -1).sort()]).toEqual([0, [STALL, "draining"]]);
  expect(JSON.parse(lines.at(-1))).toEqual({
    outcomes: [
      "/endless: The supervisor was closed",
      "/ends-1: done",
      "/ends-2: done",
      "/hangs-up: The client disconnected",
      `/stalls: ${STALL}`,
    ],
    cleanups: paths,
  });
});

test("a service logs a stall and a failed rollback, but no Stop and no clean shutdown", async () => {
  const [retrying, committing] = [deferred(), deferred()];
  let attempts = 0;
  using upstream = await serve(({ url }, response) => {
    if (url === "/stalls") response.write("first");
    else if (url === "/commit") committing.resolve();
    else if (url === "/busy" && ++attempts === 2) retrying.resolve();
    else response.writeHead(503).end();
  });
  cpSync(join(__dirname, "service.js"), join(project.path, "service.js"));
  using service = start(["service.js", upstream.url], { cwd: project.path });
  const [url] = await service.prints(/http:\S+/);
  const get = (path) =>
    fetch(url + path, { headers: { Connection: "close" } }).then((it) => it.text());
  const [retried, stalled, saved] = ["/retry", "/stall", "/save"].map(get);
  await retrying.promise.then(() => get("/stop"));
  await Promise.all([retried, stalled, committing.promise]);
  service.child.kill("SIGTERM");

  const STALL = "Timed out after 1000 ms of waiting for an item";
  expect(await Promise.all([retried, stalled, saved])).toEqual([
    "Stop",
    STALL,
    "The supervisor was closed",
  ]);
  const output = [url, STALL, "/rollback answered 503"].join("\n");
  expect(await service.exited).toEqual({ code: 0, signal: null, output });
});

test("loops over lines are left by break, an error and Ctrl-C, and nothing stays behind", async () => {
  const closings = [];
  using site = await serve((_request, response) => {
    closings.push(once(response, "close"));
    response.write("a\nb\n");
  });
  writeFileSync(join(project.path, "large.txt"), "line\n".repeat(2_000_000));
  cpSync(join(__dirname, "first-lines.js"), join(project.path, "first-lines.js"));
  using program = start(["first-lines.js", "large.txt", site.url], { cwd: project.path });
  await program.prints(/waiting/);
  // The first six loops are over, so their sockets close while the program still runs.
  await Promise.all(closings.slice(0, 2));
  program.child.kill("SIGINT");

  const { code, output } = await program.exited;
  const all = (end) => `file: ${end}, child: ${end}, response: ${end}`;
  expect([code, output.replace(/pid \d+\n/g, "").split("\n")]).toEqual([
    0,
    [all("left"), all("failed"), "waiting", all("SIGINT")],
  ]);
  const probes = output
    .match(/(?<=pid )\d+/g)
    .map((pid) => thrownBy(() => process.kill(Number(pid), 0)).code);
  expect([probes, (await Promise.all(closings)).length]).toEqual([["ESRCH", "ESRCH", "ESRCH"], 3]);
});

test("source maps lead to the TypeScript source", async () => {
  const script = `require("cancelkit").CancellationToken.timeout("1")`;
  const { stderr } = await node("--enable-source-maps", "--input-type=commonjs", "--eval", script);
  expect(stderr).toMatch(/node_modules.cancelkit.src.core.token\.ts:\d+/);
});

test("every source that a map names is in the package, and not in the map as well", () => {
  const dist = join(project.path, "node_modules/cancelkit/dist");
  const maps = readdirSync(dist, { recursive: true }).filter((name) => name.endsWith(".map"));
  expect(maps).toContain("cancelkit.min.js.map");
  for (const name of maps) {
    const { sources, sourcesContent } = JSON.parse(installed(join("dist", name)));
    const paths = sources.map((source) => join("dist", dirname(name), source));
    expect(paths.filter((path) => !path.startsWith("src"))).toEqual([]);
    expect(paths.map(installed)).not.toContain("");
    expect(sourcesContent?.some(Boolean) ?? false).toBe(false);
  }
});

test("a bundler follows the source maps to the TypeScript", () => {
  const stdin = { contents: 'export { delay } from "cancelkit"', resolveDir: project.path };
  const options = { bundle: true, sourcemap: true, outfile: "out.js", write: false };
  const { sources, sourcesContent } = JSON.parse(
    buildSync({ stdin, ...options }).outputFiles[0].text,
  );
  const index = sources.findIndex((path) => path.endsWith("src/helpers/delay.ts"));
  expect(sourcesContent[index]).toBe(installed("src/helpers/delay.ts"));
});

test("it is at most 2 MB unpacked, and has no declarations of private parts", () => {
  const home = join(project.path, "node_modules/cancelkit");
  const names = readdirSync(home, { recursive: true });
  const files = names.map((name) => statSync(join(home, name))).filter((file) => file.isFile());
  expect(files.reduce((sum, { size }) => sum + size, 0)).toBeLessThanOrEqual(2_000_000);
  expect(
    names.filter(
      (name) => /^dist.*(graph|shared|eslint.internal)./.test(name) && name.endsWith(".d.ts"),
    ),
  ).toEqual([]);
});

test("every link of the installed README and manual leads to a file in the package", () => {
  const home = join(project.path, "node_modules/cancelkit");
  const pages = [
    "README.md",
    "CHANGELOG.md",
    ...readdirSync(join(home, "docs")).map((name) => `docs/${name}`),
  ];
  const targets = pages.flatMap((page) =>
    [...installed(page).matchAll(/\]\(([\w./-]+)[#)]/g)].map(([, path]) =>
      join(dirname(page), path),
    ),
  );
  expect(targets).toContain("docs/guide.md");
  expect(targets.filter((path) => !existsSync(join(home, path)))).toEqual([]);
});

test("the shipped code keeps its names", () => {
  const code = installed("dist/esm/chunks/core.js");
  expect(code).toContain(".parents");
  expect(code.match(/\b(this|node)\.[a-zA-Z]\b/g)).toBeNull();
});

test("the script build defines one global, with the main entry's exports", () => {
  const page = {};
  vm.runInNewContext(installed("dist/cancelkit.min.js"), page);
  expect(Object.keys(page)).toEqual(["cancelkit"]);
  expect(Object.keys(page.cancelkit)).toEqual(Object.keys(jest.requireActual("cancelkit")).sort());
});

describe("types", () => {
  const tsc = (cwd, ...args) =>
    run(
      tool("tsc"),
      ["--ignoreConfig", "--noEmit", "--strict", "--declaration", "--target", "es2022", ...args],
      {
        cwd,
      },
    );

  test.each([
    ["--module nodenext --lib es2022 inference.ts copies.ts"],
    ["--module nodenext --lib es2020 inference.ts copies.ts"],
    ["--module nodenext --lib es2022,dom inference.ts browser.ts"],
    ["--module preserve --lib esnext,dom --exactOptionalPropertyTypes inference.ts browser.ts"],
  ])("check with no @types/node and no skipLibCheck: %s", async (args) => {
    expect(await tsc(project.path, ...args.split(" "))).toEqual(printed(""));
  });

  test("fit those of Node, VS Code, gRPC, Fastify and LRU caches", async () => {
    const args = "--module nodenext --lib es2022 --types node,vscode --skipLibCheck".split(" ");
    expect(await tsc(root, ...args, join(__dirname, "types/neighbours.ts"))).toEqual(printed(""));
  });

  test("refuse a call that would push the token out, in words that say what to do", async () => {
    const file = join(__dirname, "types/arguments.tsx");
    const args = "--module nodenext --jsx react-jsx --skipLibCheck".split(" ");
    const problems = (await tsc(root, ...args, file)).stdout.split(/\n(?=\S)/);
    const marked = readFileSync(file, "utf8")
      .split("\n")
      .flatMap((line, index) => (line === "// refused" ? [index + 2] : []));
    expect(problems.map((text) => Number(/\((\d+),/.exec(text)[1]))).toEqual(marked);
    for (const text of problems) expect(text).toContain("Wrap the call");
  });
});

describe("a bundle for browsers", () => {
  function bundle(names, minify) {
    const contents = names ? `export { ${names} } from "cancelkit"` : 'import "cancelkit"';
    const stdin = { contents, resolveDir: project.path };
    const options = { bundle: true, format: "esm", write: false, logLevel: "error" };
    return buildSync({ stdin, minify, ...options }).outputFiles[0].text;
  }

  test("of the source and the token is at most 6,600 bytes, minified and gzipped", () => {
    const code = bundle("CancellationToken, CancellationTokenSource", true);
    expect(gzipSync(code, { level: 9 }).length).toBeLessThanOrEqual(6600);
  });

  test("of those two has nothing of what an error means for a token", () => {
    const JUDGING = /function judge|ConnectError|REQUEST_TIMEOUT|cancelkit\.recovering/g;
    expect(bundle("CancellationToken, CancellationTokenSource", false).match(JUDGING)).toBeNull();
    expect(new Set(bundle("failuresOf", false).match(JUDGING)).size).toBe(4);
  });

  test("of the whole main entry has nothing of the checker or the lint rules", () => {
    const code = bundle(Object.keys(jest.requireActual("cancelkit")).join(), false);
    expect(code).toContain("runWithTimeout");
    expect(code).not.toMatch(/checkCancellable|dist.esm.(testing|eslint)/);
  });

  test("of nothing is empty", () => expect(bundle("", true)).toBe(""));

  test("of one helper has only that, and what it stands on", () => {
    const optional = Object.keys(jest.requireActual("cancelkit")).filter(
      (name) => !/^(Cancellation|TimeoutError|isCancellation)/.test(name),
    );
    const standsOn = {
      delay: ["fromCallback"],
      latest: ["delay", "fromCallback"],
      poll: ["delay", "fromCallback"],
      retry: ["delay", "fromCallback"],
      Limiter: ["fromCallback"],
      PromiseCache: ["fromCallback"],
      waitForEvent: ["fromCallback"],
      TaskSupervisor: ["failuresOf", "fromCallback"],
    };
    for (const name of optional) {
      const code = bundle(name, false);
      const found = optional.filter((other) =>
        new RegExp(`^(var|(async )?function) ${other}\\b`, "m").test(code),
      );
      expect(new Set(found)).toEqual(new Set([name, ...(standsOn[name] ?? [])]));
    }
  });
});
