import { testRule } from "./tester";

const inside = (body, parameter = "token: Token") => `async function f(${parameter}) { ${body} }`;
const row = (messageId, body, fixed, parameter) => [
  inside(body, parameter),
  messageId,
  fixed && inside(fixed, parameter),
];
const missing = (...args) => row("notForwarded", ...args);

testRule(
  "forward-token",
  [
    "async function f(token: string) { await delay(5); }",
    "async function f() { await delay(5); }",
    inside("await fetch(url);", "token: EditorTokenLike"),
    ...[
      "await delay(5, CancellationToken.None);",
      "await delay(5, undefined);",
      "await fetch(url, { signal: undefined });",
      "const options = { method: 'GET' }; await fetch(url, options);",
      "const options = { method: 'GET' }; await fetch(url, { ...options });",
      "await delay(...([5] as [number]));",
      "await fetch(new Request(url, { signal: token.signal }));",
      "await fetch(new Request(url), { method: 'GET' });",
      "await token.racePromise(fetch(url));",
      "await token.racePromise(async () => (await fetch(url)).text());",
      "const started = delay(5); await token.racePromise(started);",
      "await withTimeout(5, fetch(url), token);",
      "await token.racePromise(() => delay(5, token));",
      "try {} catch { await delay(5); } finally { await fetch(url); }",
      "await delay(5, token).then(null, () => delay(5)).catch(() => delay(5)).finally(() => delay(5));",
      "using _ = token.onCancellationRequested(() => fetch(url));",
      "token.signal.addEventListener('abort', () => fetch(url));",
      "await fromCallback(() => () => void fetch(url), token);",
      "addEventListener('click', () => {}); spawnSync('ls');",
      "await new Promise<Token | void>((resolve) => resolve());",
      "await timed(5, (own) => delay(5, CancellationToken.race(own, token)), token);",
      "await timed(5, (own) => delay(5, own).catch((error) => isCancellationOf(error, token)), token);",
      "await timed(5, (own) => delay(5, own).finally(() => delay(5, token)), token);",
      "await timed(5, (own) => (void delay(5, app), delay(5, own)), token);",
      "await delay(0);",
      "(await import('node:crypto')).createHash('sha256');",
      "class Client { constructor(_token: Token) {} get(_token?: Token) {} } const client = new Client(token); client.get();",
      "const pump = (_from: unknown, _signal: AbortSignal) => {}; pump(createReadStream(url), token.signal);",
      "const guard = (run: () => void, _outer?: AbortSignal) => run(); guard(() => token.reason);",
      "{ const token = 1; await delay(token); }",
    ].map((body) => inside(body)),
  ],
  [
    missing("await delay(5);", "await delay(5, token);"),
    missing("await delay((5),);", "await delay((5), token);"),
    missing("await delay(5);", "await delay(5, stop);", "stop: AbortSignal"),
    missing("await delay(5);", "await delay(5, token);", "token?: TokenLike"),
    missing("await new Limiter(1).whenIdle();", "await new Limiter(1).whenIdle(token);"),
    missing("[1].map(() => delay(5));", "[1].map(() => delay(5, token));"),
    missing("latest((own) => own);", "latest((own) => own, undefined, token);"),
    missing("new CancellablePromise(() => {});", "new CancellablePromise(() => {}, token);"),
    missing("await fetch(url);", "await fetch(url, { signal: token.signal });"),
    missing(
      "await fetch(url, {});",
      "await fetch(url, { signal: token?.signal });",
      "token?: Token",
    ),
    missing(
      "await fetch(url, { method: 'PUT' });",
      "await fetch(url, { method: 'PUT', signal });",
      "{ signal }: { signal: AbortSignal }",
    ),
    missing(
      "await fetch(url);",
      "await fetch(url, { signal: CancellationToken.from(token).signal });",
      "token: TokenLike",
    ),
    missing(
      "const own = CancellationToken.from(token); await fetch(url);",
      "const own = CancellationToken.from(token); await fetch(url, { signal: own.signal });",
      "token: TokenLike",
    ),
    missing("await sleep(5);", "await sleep(5, undefined, { signal: token.signal });"),
    missing(
      "(await readFile(url, 'utf8')).trim();",
      "(await readFile(url, { encoding: 'utf8', signal: token.signal })).trim();",
    ),
    missing(
      "await timed(5, (own) => delay(5), token);",
      "await timed(5, (own) => delay(5, own), token);",
    ),
    missing(
      "try {} finally { await timed(5, (own) => delay(5)); }",
      "try {} finally { await timed(5, (own) => delay(5, own)); }",
    ),
    row(
      "ownNotTaken",
      "await timed(5, () => delay(5), token);",
      "await timed(5, (token) => delay(5, token), token);",
    ),
    row(
      "outerToken",
      "await timed(5, () => delay(5, token), token);",
      "await timed(5, (token) => delay(5, token), token);",
    ),
    row(
      "outerToken",
      "await timed(5, (own) => delay(5, token), token);",
      "await timed(5, (own) => delay(5, own), token);",
    ),
    row(
      "outerToken",
      "await runAll([async () => sleep(5, 0, { signal: token.signal })], token);",
      "await runAll([async (token) => sleep(5, 0, { signal: token.signal })], token);",
    ),
    row(
      "outerToken",
      "await mapConcurrent([1], ms => delay(ms, token), { concurrency: 1 }, token);",
      "await mapConcurrent([1], (ms, token) => delay(ms, token), { concurrency: 1 }, token);",
    ),
    row(
      "outerToken",
      "await mapConcurrent([1], () => delay(5, token), { concurrency: 1 }, token);",
    ),
    row(
      "outerToken",
      "await retry((own) => sleep(5, 0, { signal }), { attempts: 2 }, signal);",
      "await retry((own) => sleep(5, 0, { signal: own.signal }), { attempts: 2 }, signal);",
      "signal: AbortSignal",
    ),
    [
      "await timed(5, () => delay(5, app), app);",
      "outerToken",
      "await timed(5, (app) => delay(5, app), app);",
    ],
  ],
);
