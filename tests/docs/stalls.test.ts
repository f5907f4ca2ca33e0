// People paste the examples, so each one that fetches has to be right under cancellation. Each of its
// requests in turn meets a server that stalls. Once cancelled, it must end and close the connection.
// It also meets a connection that is reset, refused or silent, before and after the cancellation.

import { writeFileSync } from "node:fs";
import ts from "typescript";
import { run } from "../support/process";
import { complete, snippetFolder, snippets } from "./manual";

const folder = snippetFolder();
afterAll(() => folder[Symbol.dispose]());

function compile(snippet) {
  const hooks = snippet.code.match(/(?<=^function )use[A-Z]\w*/gm) ?? [];
  const options = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ESNext };
  const file = folder.fileOf(snippet, "mjs");
  // The README only declares its functions.
  const name = /function (\w+)\(url/.exec(snippet.code)?.[1];
  const call = `await ${name}(process.argv[2], (await import("./given.mjs")).token);`;
  const end = snippet.place.startsWith("README") ? call : `export { ${hooks} };`;
  writeFileSync(file, ts.transpile(`${complete(snippet)}\n${end}`, options));
  return file;
}

/** Gives the list of complaints for each snippet. */
async function drive(some) {
  const args = ["tests/docs/drive.js", ...some.map(compile)];
  const { stdout, stderr } = await run(process.execPath, args, { timeout: 110_000 });
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

describe("with a server that stalls or fails", () => {
  const fetching = snippets.filter(({ code }) => /\bfetch\(/.test(code));
  let complaints;
  beforeAll(async () => (complaints = await drive(fetching)), 120_000);

  test.each(fetching)("$place ends, and closes its connections", (snippet) => {
    expect(complaints[fetching.indexOf(snippet)]).toEqual([]);
  });
});

const GET = "(token) => fetch(url, { signal: token.signal })";

test.concurrent.each([
  [
    `await (await withTimeout(9000, async (token) => ({ it: await (${GET})(token) }), token)).it.json();`,
    "in the body: it does not end",
  ],
  [
    `await runWithTimeout(9000, async (token) => void (await (${GET})(token)), token);`,
    "in the body: the connection stays open",
  ],
  ["await token.racePromise(fetch(url));", "before the headers: the connection stays open"],
  [
    `function useIt(url) { useCancellableEffect(async (token) => (await (${GET})(token)).text(), []); return {}; }`,
    "reset, and then cancelled: it would end the process: TypeError: terminated",
  ],
])("the check catches the mistake in %s", async (code, complaint) => {
  const [complaints] = await drive([{ code, place: `faulty ${complaint}` }]);
  expect(complaints[0]).toBe(complaint);
});
