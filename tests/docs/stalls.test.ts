// People paste the examples, so each one that fetches has to be right under cancellation. Each of its
// requests in turn meets a server that stalls. Once cancelled, it must end and close the connection.

import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import ts from "typescript";
import { deferred } from "../support/async";
import { start } from "../support/process";
import { serve } from "../support/server";
import { complete, snippetFolder, snippets } from "./manual";

/** Shorter than the examples' own timeouts, which must not be what ends them. */
const PATIENCE = 4000;

const folder = snippetFolder();
afterAll(() => folder[Symbol.dispose]());

function compile(snippet) {
  const hooks = snippet.code.match(/(?<=^function )use[A-Z]\w*/gm) ?? [];
  const options = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ESNext };
  const file = folder.fileOf(snippet, "mjs");
  writeFileSync(file, ts.transpile(`${complete(snippet)}\nexport { ${hooks} };`, options));
  return file;
}

/** Answers so many requests and stalls the rest. Gives "fine", a complaint, or "no such request". */
async function stallAfter(answers, where, file) {
  const [stalled, closings] = [deferred(), []];
  using site = await serve((_request, response) => {
    if (answers-- > 0) return response.end('{"name":"Ada"}');
    closings.push(once(response, "close"));
    if (where === "in the body") response.writeHead(200, { stalls: "yes" }).write('{"name":');
    stalled.resolve();
  });
  using driver = start(["tests/docs/drive.js", site.url, file]);
  const ended = driver.prints(/^ended$/m);
  const inTime = (promise) =>
    Promise.race([promise.then(() => true), setTimeout(PATIENCE, false, { ref: false })]);
  await Promise.race([stalled.promise, ended]);
  if (closings.length === 0) return "no such request";
  if (where === "in the body") await driver.prints(/in the body|ended/);
  driver.child.stdin.write("cancel\n");
  if (!(await inTime(ended))) return "it does not end";
  return (await inTime(Promise.all(closings))) ? "fine" : "the connection stays open";
}

describe.each(["before the headers", "in the body"])("with a server that stalls %s", (where) => {
  const fetching = snippets.filter(({ code }) => /\bfetch\(/.test(code));

  test.each(fetching)("$place ends, and closes its connections", async (snippet) => {
    const file = compile(snippet);
    expect(await stallAfter(0, where, file)).toBe("fine");
    // A hook makes one request, and ends only when it is unmounted.
    if (/^function use/m.test(snippet.code)) return;
    for (let answers = 1, verdict; verdict !== "no such request"; answers++) {
      verdict = await stallAfter(answers, where, file);
      expect(verdict).toMatch(/^(fine|no such request)$/);
    }
  });
});

test("the check catches the mistakes that it is for", async () => {
  const get = "(token) => fetch(url, { signal: token.signal })";
  const verdicts = [
    [`await (await withTimeout(9000, ${get}, token)).json();`, "in the body"],
    [`await runWithTimeout(9000, ${get}, token);`, "in the body"],
    ["await token.racePromise(fetch(url));", "before the headers"],
  ].map(([code, where], index) => stallAfter(0, where, compile({ code, place: `faulty${index}` })));
  expect(await Promise.all(verdicts)).toEqual([
    "it does not end",
    "the connection stays open",
    "the connection stays open",
  ]);
});
