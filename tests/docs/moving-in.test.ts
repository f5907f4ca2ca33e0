// The bridges of the page on moving in, against the real packages.

import OldToken from "cancellationtoken";
import { delay } from "cancelkit";
import { printed } from "../support/process";
import { answerOrStall, serve } from "../support/server";
import { pages } from "./manual";
import { runSnippet } from "./run-snippet";

const KIT = `const kit = await import("cancelkit"), fail = (error) => error;`;

test("without a bridge, a token of cancellationtoken is refused", async () => {
  await expect(delay(1, OldToken.create().token)).rejects.toThrow(TypeError);
});

test("a call with the old token leaves nothing, and only our cancellation becomes ours", async () => {
  const use = `${KIT}
    const { token: own, cancel } = kit.CancellationToken.create(), never = new Promise(() => {});
    for (let i = 0; i < 10_000; i++) await withOldToken(async () => i % 2 || Array(-1), own).catch(fail);
    console.log(kit.inspectToken(own).listeners);
    const stopped = withOldToken((old) => old.racePromise(never), own).catch(fail);
    const throwLate = (error) => withOldToken((old) => old.racePromise(never).catch(() => Promise.reject(error)), own).catch(fail);
    const others = [new OldToken.CancellationError("its own"), new Error("failed")];
    const kept = Promise.all(others.map(throwLate));
    cancel("Stop");
    console.log((await stopped) === own.signal.reason, (await kept).every((error, index) => error === others[index]));
    console.log((await withOldToken(() => console.log("started"), own).catch(fail)).message);`;
  expect(await runSnippet("function withOldToken", use)).toEqual(printed("0\ntrue true\nStop"));
});

/** `make` gives the old token, its `cancel`, and perhaps the count of its listeners. */
const waitsOn = (make, count) => `${KIT}
  const [old, cancel] = await (async () => { ${make} })();
  ${count}
  const adopted = fromOldToken(old);
  for (let i = 0; i < 10_000; i++) await (i % 2 ? adopted : fromOldToken(old)).racePromise(Promise.resolve());
  const left = listeners(), waiting = kit.delay(60_000, adopted).catch(fail);
  console.log(left, listeners());
  cancel();
  console.log(kit.failuresOf(await waiting, adopted), (await waiting) instanceof kit.CancellationError);`;
const NOTHING_LEFT = printed("0 1\n[] true");

test("a token of cancellationtoken is taken in, and keeps no listener", async () => {
  const make = "const { token, cancel } = OldToken.create(); return [token, cancel];";
  const use = waitsOn(make, "const listeners = () => old._callbacks.size;");
  expect(await runSnippet("const fromOldToken", use)).toEqual(NOTHING_LEFT);
});

/** For a package that hides its listeners: counts those that have not been unsubscribed in its own way. */
const counting = (subscribe, unsubscribe) => `
  let open = 0;
  const listeners = () => open, { ${subscribe}: real } = old;
  Object.getPrototypeOf(old).${subscribe} = (listener) => {
    const it = (open++, real.call(old, listener));
    return { ${unsubscribe}: () => (open--, it.${unsubscribe}()) };
  };`;

test.each([
  [
    "prex",
    "const source = new it.CancellationTokenSource(); return [source.token, () => source.cancel()];",
    counting("register", "unregister"),
  ],
  [
    "@esfx/canceltoken",
    "const source = it.CancelToken.source(); return [source.token, () => source.cancel()];",
    counting("subscribe", "unsubscribe"),
  ],
  [
    "builder-util-runtime",
    "const token = new it.CancellationToken(); return [token, () => token.cancel()];",
    'const listeners = () => old.listenerCount("cancel");',
  ],
])("so is one of %s, as the table says", async (name, make, count) => {
  const { text } = pages.find(({ path }) => path.endsWith("coming-from.md"));
  const row = text.split("\n").find((line) => line.startsWith(`| ${name} `));
  const [flag, listen, dispose] = row.match(/(?<=\| `).*?(?=`)/g);
  const adapt = (code) =>
    code
      .replace("old.isCancelled", flag)
      .replace(/get reason\(\) {[^}]*},/, "")
      .replace(/\({ dispose: .* }\)/, `{ ${listen}; return { dispose: () => ${dispose} }; }`);
  const load = `const it = (await import("node:module")).createRequire(import.meta.url)("${name}");`;
  const use = waitsOn(load + make, count);
  expect(await runSnippet("const fromOldToken", use, [/^[^]*$/, adapt])).toEqual(NOTHING_LEFT);
});

test("an error class of one's own arrives as itself and as ours, through links", async () => {
  const use = `${KIT}
    const parent = new CancellationTokenSource();
    for (let i = 0; i < 10_000; i++) await kit.runWithTimeout(9000, () => i, parent.token);
    const left = kit.inspectToken(parent.token).listeners;
    const ended = kit.runWithTimeout(9000, (own) => delay(9000, own), parent.token).catch(fail);
    parent.cancel(new ParseCancelled());
    console.log(left, (await ended) instanceof ParseCancelled, kit.failuresOf(await ended, parent.token));`;
  expect(await runSnippet("class ParseCancelled", use)).toEqual(printed("true\n0 true []"));
});

test("a function with VS Code's type takes that token and ours, and leaves nothing on either", async () => {
  const use = `${KIT}
    const rpc = (await import("node:module")).createRequire(import.meta.url)("vscode-jsonrpc");
    const [theirs, ours] = [new rpc.CancellationTokenSource(), new kit.CancellationTokenSource()];
    for (const source of [theirs, ours]) {
      for (let i = 0; i < 10; i++) await Promise.all(Array.from({ length: 1000 }, () => pause(0, source.token)));
      const left = source === ours ? kit.inspectToken(ours.token).listeners : +!theirs.token._emitter._callbacks.isEmpty();
      const waiting = pause(60_000, source.token).catch(fail);
      source.cancel();
      console.log(left, (await waiting) instanceof kit.CancellationError);
    }`;
  expect(await runSnippet("vscode.CancellationToken", use)).toEqual(printed("0 true\n0 true"));
});

test("a library on signals gives its users their reason and its own timeout, stops a body, and leaves nothing", async () => {
  let busy = 2;
  using site = await serve((request, response) =>
    request.url === "/busy"
      ? response.writeHead(busy-- > 0 ? 503 : 200).end()
      : answerOrStall(request, response),
  );
  const use = `${KIT}
    const { getEventListeners } = await import("node:events");
    (await import("node:v8")).setFlagsFromString("--expose-gc");
    const gc = (await import("node:vm")).runInNewContext("gc");
    const [app, user] = [new AbortController(), new AbortController()], log = [];
    const client = createClient(app.signal, (failure) => log.push(failure.name));
    const get = (path, signal) => client("${site.url}" + path, signal);
    await kit.mapConcurrent(Array(200), async () => (await get("/ok", user.signal)).text(), { concurrency: 4 });
    console.log(await get("/busy").then(({ status }) => status), (await get("/silent").catch(fail)) instanceof RequestTimeout);
    for (let round = 0; round < 5; round++) await kit.delay(10).then(() => gc());
    console.log([app, user].map(({ signal }) => getEventListeners(signal, "abort").length));
    const late = AbortSignal.timeout(20);
    console.log((await get("/silent", late).catch(fail)) === late.reason);
    const reads = [await get("/stall", user.signal), await get("/stall")].map((it) => it.text().catch(({ cause }) => cause));
    const waits = [get("/silent", user.signal), get("/silent")].map((it) => it.catch(fail));
    gc(), user.abort("mine"), app.abort("closed");
    console.log((await Promise.all([...reads, ...waits])).join(), log);`;
  const change = [
    /^[^]*$/,
    (code) => code.replace("5000", "700").replace(/^const get = [^]*/m, ""),
  ];
  expect(await runSnippet("function createClient", use, change)).toEqual(
    printed("200 true\n[ 0, 0 ]\ntrue\nmine,closed,mine,closed [ 'TimeoutError' ]"),
  );
});
