import { testRule } from "./tester";

const GET = "(token: Token) => fetch(url, { signal: token.signal })";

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
    `function runRace(task: (signal: AbortSignal) => Promise<Response>) {} runRace((signal) => fetch(url, { signal }));`,
  ],
  [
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
);
