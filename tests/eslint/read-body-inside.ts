import { testRule } from "./tester";

const GET = "(token: Token) => fetch(url, { signal: token.signal })";
const NODE_GET = GET.replace("fetch", "nodeFetch");
const BODY = "async ({ signal }: Token) => (await fetch(url, { signal })).body!";
const ITEMS = "async function* (token: Token) { yield await load(token); }";

testRule(
  "read-body-inside",
  [
    "timed(5, async (token) => (await fetch(url, { signal: token.signal })).json());",
    "timed(5, async ({ signal }) => { const response = await nodeFetch(url, { signal }); await response.text(); return response; });",
    `timed(5, ${GET});`,
    `timed(5, ${BODY});`,
    `runAll([(token) => delay(5, token), ${GET}]);`,
    `supervisor.spawn(${GET});`,
    "timed(5, ({ signal }) => connect({ port: 1, signal }));",
    `retry(${NODE_GET}, { attempts: 2 });`,
    `new Limiter(1).run(${NODE_GET});`,
    `app.racePromise(${GET});`,
    "withTimeout(5, fetch(url, { signal: app.signal }));",
    "withTimeout(5, () => nodeFetch(url, { signal: app.signal }));",
    "timed(5, (token) => nodeFetch(url, { method: 'HEAD', signal: token.signal }));",
    "timed(5, async (token) => new Response(await readFile(url, { signal: token.signal })));",
    `withIdleTimeout(5, ${BODY});`,
    `withCancellation(${ITEMS}, app);`,
    `takeUntilCancelled(${ITEMS}, app);`,
    `retry(${BODY}, { attempts: 2 });`,
    `mapConcurrent((${ITEMS})(app), (_item, token) => load(token), { concurrency: 1 });`,
    `timed(5, async (token) => (await load(token), (${ITEMS})(app)));`,
    "timed(5, async ({ signal }) => (await (await fetch(url, { signal })).blob()).stream());",
    "timed(5, async (token) => Readable.from(({ body: await load(token) }).body));",
    "function poll(task: () => unknown) {} poll(async function* () {});",
    `function runRace(task: (signal: AbortSignal) => Promise<Response>) {} runRace((signal) => fetch(url, { signal }));`,
  ],
  [
    ...[
      `supervisor.spawn(${NODE_GET});`,
      `withTimeout(5, ${NODE_GET});`,
      `timed(5, ${NODE_GET});`,
      "timed(5, async ({ signal }) => { const response = await nodeFetch(url, { signal }); return response.ok ? response : undefined; });",
      "timed(5, async ({ signal }) => { const response = await nodeFetch(url, { signal }); if (!response.ok) throw new Error(await response.text()); return response; });",
      `const get = ${NODE_GET}; timed(5, get);`,
      `runAll([(token) => delay(5, token), ${NODE_GET}]);`,
      `runAll([url].map(() => ${NODE_GET}));`,
      "mapConcurrent([url], (url, { signal }) => nodeFetch(url, { signal }), { concurrency: 1 });",
      `latest(${NODE_GET});`,
      `CancellablePromise.run(${NODE_GET});`,
      `new PromiseCache<string, Awaited<ReturnType<typeof nodeFetch>>>().get(url, ${NODE_GET});`,
      `withTaskGroup((group) => void group.spawn(${NODE_GET}));`,
      "withTaskGroup((group) => nodeFetch(url, { signal: group.token.signal }));",
    ].map((code) => [code, "handedOut"]),
    ...[
      "timed(5, async ({ signal }) => (await nodeFetch(url, { signal })).body);",
      "timed(5, async ({ signal }) => { const { body } = await nodeFetch(url, { signal }); return body; });",
      "timed(5, async ({ signal }) => Readable.from((await fetch(url, { signal })).body!));",
      "timed(5, ({ signal }) => createReadStream(url, { signal }));",
      "const read = (token: Token) => createReadStream(url, { signal: token.signal }); supervisor.spawn(read);",
    ].map((code) => [code, "streamHandedOut"]),
    ...[
      `timed(5, ${ITEMS});`,
      `const items = ${ITEMS}; withTimeout(5, (token) => items(token));`,
      `new Limiter(1).run(${ITEMS});`,
      "new Limiter(1).run(async function* () {});",
      `retry(${ITEMS}, { attempts: 2 });`,
      `runAll([${ITEMS}]);`,
      `supervisor.spawn(${ITEMS});`,
    ].map((code) => [code, "generator"]),
  ],
);
