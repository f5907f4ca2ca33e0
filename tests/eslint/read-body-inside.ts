import { testRule } from "./tester";

const GET = "(token: Token) => fetch(url, { signal: token.signal })";
const BODY = "async ({ signal }: Token) => (await fetch(url, { signal })).body!";
const ITEMS = "async function* (token: Token) { yield await load(token); }";

testRule(
  "read-body-inside",
  [
    "timed(5, async (token) => (await fetch(url, { signal: token.signal })).json());",
    "timed(5, async ({ signal }) => { const response = await fetch(url, { signal }); await response.text(); return response; });",
    `retry(${GET}, { attempts: 2 });`,
    `new Limiter(1).run(${GET});`,
    `app.racePromise(${GET});`,
    "withTimeout(5, fetch(url, { signal: app.signal }));",
    "withTimeout(5, () => fetch(url, { signal: app.signal }));",
    "timed(5, (token) => fetch(url, { method: 'HEAD', signal: token.signal }));",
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
      `supervisor.spawn(${GET});`,
      `withTimeout(5, ${GET});`,
      `timed(5, ${GET});`,
      "timed(5, async ({ signal }) => { const response = await fetch(url, { signal }); return response.ok ? response : undefined; });",
      "timed(5, async ({ signal }) => { const response = await fetch(url, { signal }); if (!response.ok) throw new Error(await response.text()); return response; });",
      `const get = ${GET}; timed(5, get);`,
      `runAll([(token) => delay(5, token), ${GET}]);`,
      `runAll([url].map(() => ${GET}));`,
      "mapConcurrent([url], (url, { signal }) => fetch(url, { signal }), { concurrency: 1 });",
      `latest(${GET});`,
      `CancellablePromise.run(${GET});`,
      `new PromiseCache<string, Response>().get(url, ${GET});`,
      `withTaskGroup((group) => void group.spawn(${GET}));`,
      "withTaskGroup((group) => fetch(url, { signal: group.token.signal }));",
    ].map((code) => [code, "handedOut"]),
    ...[
      `timed(5, ${BODY});`,
      "timed(5, async ({ signal }) => { const { body } = await fetch(url, { signal }); return body; });",
      "timed(5, async ({ signal }) => Readable.from((await fetch(url, { signal })).body!));",
      `const get = ${BODY}; supervisor.spawn(get);`,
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
