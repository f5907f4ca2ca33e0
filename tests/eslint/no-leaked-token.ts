import { testRule } from "./tester";

const inside = (body) => `export function f(token: Token) { ${body} }`;
const LINK = "CancellationTokenSource.createLinkedTokenSource(token)";
const LISTEN = "onCancellationRequested(() => {})";
const ADD = 'signal.addEventListener("abort", ';
const REMOVE = 'signal.removeEventListener("abort", stop)';
const EVERY = "const timer = setInterval(() => {}, 5);";
const withSignal = (body) =>
  `export function f(signal: AbortSignal) { const stop = () => {}; ${body} }`;

testRule(
  "no-leaked-token",
  [
    `app.${LISTEN};`,
    `[app.signal].map((signal) => ${ADD}() => {}));`,
    ...[
      `${ADD}stop); try {} finally { ${REMOVE}; }`,
      `${ADD}stop); return () => ${REMOVE};`,
      `${ADD}stop); return stop;`,
      `const done = () => signal.removeEventListener("abort", done); ${ADD}done); setTimeout(done);`,
      `${ADD}() => {}, { signal: other.signal });`,
      `AbortSignal.any([signal, AbortSignal.timeout(5)]).addEventListener("abort", stop);`,
      `new AbortController().signal.addEventListener("abort", stop);`,
      `${EVERY} ${ADD}() => clearInterval(timer), { once: true });`,
      `${EVERY} function end() { clearInterval(timer); } ${ADD}end);`,
      "using _ = addAbortListener(signal, stop);",
    ].map(withSignal),
    `timed(5, (token) => { token.${LISTEN}; });`,
    `new CancellablePromise((_resolve, _reject, token) => { token.${LISTEN}; });`,
    `useCancellableEffect((token) => { token.${LISTEN}; }, []);`,
    `latest((_text: string, token: Token) => { token.${LISTEN}; });`,
    `const task: Task<void> = (token) => { token.${LISTEN}; };`,
    `function task(token: Token) { token.${LISTEN}; } timed(5, task);`,
    `const source = CancellationTokenSource.createLinkedTokenSource(app); source.token.signal;`,
    ...[
      `${EVERY} token.onCancellationRequested(() => clearInterval(timer));`,
      `return token.${LISTEN};`,
      `using _ = token.${LISTEN};`,
      "token.onCancellationRequested(() => {}, null, []);",
      `using source = ${LINK}; source.token.${LISTEN};`,
      "return token.signal;",
      "return CancellationToken.race(token, other).signal;",
      "return CancellationToken.all(token, CancellationToken.timeout(5)).signal;",
      "const late = AbortSignal.timeout(5); return CancellationToken.all(token, late).signal;",
      "return CancellationToken.all(token, new CancellationTokenSource(5).token).signal;",
      "return CancellationToken.all(...[token]).signal;",
      "return delay(5, CancellationToken.race(token, other));",
      "return new CancellationTokenSource().token.signal;",
      `using source = ${LINK}; return source.token.signal.aborted;`,
      `const source = ${LINK}; try { source.token.signal; } finally { source.dispose(); }`,
      `const source = ${LINK}; try { source.token.signal; } finally { source.cancel(); }`,
      `const source = ${LINK}; source.token.signal; return source;`,
      `const source = ${LINK}; source.token.signal; new Set().add(source);`,
      `const source = ${LINK}; return delay(5, source.token);`,
    ].map(inside),
  ],
  [
    [inside(`token.${LISTEN};`), "listener"],
    [`function f(token: EditorTokenLike) { token.${LISTEN}; }`, "listener"],
    [inside("return new Promise((_, no) => token.onCancellationRequested(no));"), "listener"],
    [inside(`const unregister = token.${LISTEN}; try {} catch { unregister(); }`), "listener"],
    [withSignal("addAbortListener(signal, stop);"), "listener"],
    ...[
      `${ADD}() => {});`,
      `${ADD}() => {}, { once: true });`,
      // Each of these can end without the abort.
      `const timer = setTimeout(stop); ${ADD}() => clearTimeout(timer));`,
      `const timer = setInterval(() => clearInterval(timer)); ${ADD}() => clearInterval(timer));`,
      `${EVERY} const end = () => clearInterval(timer); ${ADD}end); setTimeout(() => end());`,
      `${ADD}stop); stop();`,
      `${ADD}stop); try {} catch { ${REMOVE}; }`,
      `function once() { signal.removeEventListener("abort", once); } ${ADD}once);`,
      `return new Promise((_, no) => ${ADD}no));`,
      'AbortSignal.any([signal, other.signal]).addEventListener("abort", stop);',
    ].map((body) => [withSignal(body), "abortListener"]),
    [
      `function f(options?: Options) { options?.signal?.addEventListener("abort", () => {}); }`,
      "abortListener",
    ],
    [
      `function f(options: Options) { const { signal } = options; signal?.addEventListener("abort", () => {}); }`,
      "abortListener",
    ],
    [inside(`token.${ADD}() => {});`), "abortListener"],
    [inside(`void token.${LISTEN};`), "listener"],
    [inside(`return new Promise(() => { token.${LISTEN}; });`), "listener"],
    [inside(`CancellationToken.race(token, other).${LISTEN};`), "listener"],
    [`class A { run(stop?: Token) { stop?.${LISTEN}; } }`, "listener"],
    [
      `function f(given: TokenLike) { const token = CancellationToken.from(given); token.${LISTEN}; }`,
      "listener",
    ],
    [
      inside("const both = CancellationToken.all(token, other); return both.signal;"),
      "combination",
    ],
    [
      inside("const { signal } = CancellationToken.all(token, other); return signal;"),
      "combination",
    ],
    [inside(`return ${LINK}.token.signal;`), "source"],
    [
      inside(`const source = ${LINK}; source.cancelAfter(5); return source.token.signal;`),
      "source",
    ],
    [inside(`const source = ${LINK}, own = source.token; return own.signal;`), "source"],
    [inside(`const { token: own } = ${LINK}; return own.signal;`), "source"],
  ],
);
