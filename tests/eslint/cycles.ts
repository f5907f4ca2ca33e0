// No program makes a rule throw, whatever leads back to itself in it.

import fc from "fast-check";
import { lint, PRELUDE } from "./tester";

const { SEED = 1, RUNS = 3 } = process.env;

/** In a form, `$` is one of a few names, so that most programs have cycles, and `#` is an expression. */
const EXPRESSIONS = `$|$|$|token|options.signal|$.signal|$.token|$?.self.signal|this.$|(# as Loop)|{}|
  (#) && (#)|(#) ?? (#)|!(#)|(#) === false|(#) ? (#) : (#)|[#, ...(#)]|({ ...(#), signal: (#) })|await load(#)|
  CancellationToken.race(#, #)|CancellationToken.from(#)|AbortSignal.any([#])|AbortSignal.timeout(5)|load()|
  CancellationTokenSource.createLinkedTokenSource(#)|$()|(async () => (#))|(#).isCancellationRequested`;
const STATEMENTS = `var $ = #;|var $ = #;|var $ = $ || (#);|var { signal: $, token: $ } = #;|var [$] = #;|$ = #;|
  var $: Loop = #;|var $: Token = #;|var $: AbortSignal[] = #;|$.push(#);|async function $() { % }|
  if (#) { % } else { % }|if (#) return;|while (#) { % break; }|try { % } finally { % }|await load();|
  await fetch(url, { signal: (#) });|(#).onCancellationRequested(#);|(#).addEventListener("abort", #, #);|
  (#).signal;|(#).readAll();|clearInterval(#);|timed(5, async (own) => { % return #; }, #);|timed(5, $);`;

function choicesOf(forms, tie, name) {
  const arbitraries = forms.split(/(?<!\|)\|(?!\|)/).map((form) => {
    const holes = {
      $: () => fc.constantFrom("a", "b", "c"),
      "#": () => tie("#"),
      "%": () => tie("%"),
    };
    const parts = form.split(/([$#%])/).map((part) => holes[part]?.() ?? fc.constant(part));
    return fc.tuple(...parts).map((texts) => texts.join("").trim());
  });
  return fc.oneof({ maxDepth: 3, depthSize: "large", depthIdentifier: name }, ...arbitraries);
}

const { "%": statement } = fc.letrec((tie) => ({
  "#": choicesOf(EXPRESSIONS, tie, "#"),
  "%": fc.oneof({ maxDepth: 2 }, fc.constant("await load();"), {
    weight: 9,
    arbitrary: choicesOf(STATEMENTS, tie, "%"),
  }),
}));

const LOOPS = `${PRELUDE}
  interface Loop extends Promise<Loop> { self: Loop; signal: AbortSignal; readAll(token?: Token): Loop; (): Loop }`;
const inFunction = (body) =>
  `(async function (this: Loop, token: Token, options: Loop) { ${body} });`;
const rulesIn = (code) => lint(LOOPS + code).map(({ ruleId, message }) => ruleId ?? message);

test.each([
  "var c = c || {}; if (c) await load();",
  "var s = s || options.signal; s.addEventListener('abort', () => {}); await load();",
  "var a = b, b = a; a && (await load());",
  "var a = CancellationToken.race(b), b = CancellationToken.race(a); a.signal; await load();",
  "var { signal: a } = a; a.addEventListener('abort', () => {}); await load();",
  "var all: AbortSignal[] = [...all], both = AbortSignal.any(all); await load();",
  "function a() { b(); } function b() { a(); } await load();",
])("the rules end on %s", (body) => {
  expect(rulesIn(inFunction(body))).toContain("cancelkit/forward-token");
});

test.each([
  ["long", 3000, (at) => `const a${at + 1}: boolean = !a${at};`],
  ["that doubles at each step", 60, (at) => `const a${at + 1}: boolean = a${at} || a${at};`],
])("the rules end on a chain of variables %s", (_name, length, link) => {
  const chain = Array.from({ length }, (_, at) => link(at)).join("\n");
  const body = `const a0 = url === ""; ${chain} if (a${length}) await load();`;
  expect(rulesIn(inFunction(body))).toEqual(["cancelkit/forward-token"]);
});

test("the rules end on random programs", () => {
  const functions = fc.array(fc.array(statement, { minLength: 4, maxLength: 10 }), {
    minLength: 100,
    maxLength: 100,
  });
  const reported = new Set();
  for (const bodies of fc.sample(functions, { seed: Number(SEED), numRuns: Number(RUNS) })) {
    const code = bodies.map((body) => inFunction(body.join("\n"))).join("\n");
    for (const rule of rulesIn(code)) reported.add(rule);
  }
  // Nothing else, so every program was parsed.
  expect(reported).toEqual(new Set(["cancelkit/forward-token", "cancelkit/no-leaked-token"]));
});
