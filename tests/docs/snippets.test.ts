// Compiles and runs each `ts` block of the manual. A comment after a console.log is its output.

import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import cancelkit from "cancelkit/eslint";
import { Linter } from "eslint";
import ts from "typescript";
import { parser } from "typescript-eslint";
import { HOLD_CLOCK, printed, root, run, runScript } from "../support/process";
import { serve } from "../support/server";
import { blocks, complete, pages, snippetFolder, snippets } from "./manual";
import { FAKE_CLOCK, moduleOf, runSnippet, saveSnippet } from "./run-snippet";

const folder = snippetFolder();
const { fileOf } = folder;
let site, program, problems;

beforeAll(async () => {
  site = await serve(({ url }, response) => url.includes("slow") || response.end('{"name":"Ada"}'));
  for (const snippet of snippets) writeFileSync(fileOf(snippet, "mts"), complete(snippet));
  program = ts.createProgram(
    snippets.map((snippet) => fileOf(snippet, "mts")),
    {
      strict: true,
      jsx: ts.JsxEmit.React,
      skipLibCheck: true,
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.NodeNext,
      lib: ["lib.esnext.d.ts", "lib.dom.d.ts"],
      types: ["node"],
    },
  );
  problems = ts
    .getPreEmitDiagnostics(program)
    .map(
      ({ file, messageText }) =>
        `${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`,
    );
  program.emit();
});
afterAll(() => [site, folder].forEach((each) => each[Symbol.dispose]()));

test("every snippet compiles", () => expect(problems).toEqual([]));

test("every snippet passes our lint rules", () => {
  const typed = {
    files: ["*.mts", "*.tsx"],
    languageOptions: { parser, parserOptions: { programs: [program] } },
  };
  const linter = new Linter({ cwd: folder.path });
  const lint = (snippet) =>
    linter
      .verify(complete(snippet), [typed, cancelkit.configs.recommended], fileOf(snippet, "mts"))
      .map(({ ruleId, line, message }) => `${snippet.place} +${line - 1} ${ruleId ?? message}`);
  // The page that shows mistakes marks them.
  const marked = snippets.flatMap(({ place, code }) =>
    code.split("\n").flatMap((line, index) => {
      const rule = /\/\/ (cancelkit\/[\w-]+)$/.exec(line)?.[1];
      return rule ? `${place} +${index + 1} ${rule}` : [];
    }),
  );
  expect(snippets.flatMap(lint)).toEqual(marked);
  expect(marked).not.toEqual([]);
});

test("the output that the manual shows is real", async () => {
  const shown = blocks.filter(
    ({ language, place }) => language === "text" && /mistakes/.test(place),
  );
  const messages = Object.values(cancelkit.rules).flatMap(({ meta }) =>
    Object.values(meta.messages),
  );
  const sentences = messages.map(
    (text) => new RegExp(text.split(/(?<=\.) /)[0].replace(/{{\w+}}/g, "\\w+")),
  );
  const withoutPlaces = (text) => text.replace(/\(\S+:\d+:\d+\)/g, "").trim();
  expect(shown).toHaveLength(3);
  for (const block of shown) {
    if (block.code.includes("cancelkit/")) {
      const errors = block.code.split("\n").filter((line) => line.includes("error"));
      expect(errors.map((line) => sentences.some((each) => each.test(line)))).toEqual([
        true,
        true,
        true,
      ]);
    } else {
      const snippet = blocks[blocks.indexOf(block) - 1];
      const file = saveSnippet(snippet.code, "", [/^/, HOLD_CLOCK]);
      const { stdout } = await run(process.execPath, [file, site.url]);
      const named = stdout.split("\n").filter((line) => !/at (async )?file:/.test(line));
      expect(withoutPlaces(named.join("\n"))).toBe(withoutPlaces(block.code));
    }
  }
});

test("no code escapes these tests by its language tag", () => {
  // The reference's `typescript` blocks are the compiler's own declarations.
  const isDeclaration = ({ place, language }) =>
    language === "typescript" && place.includes("api.md");
  const others = blocks.filter((block) => !["ts", "tsx", "sh", "text"].includes(block.language));
  expect(others.filter((block) => !isDeclaration(block))).toEqual([]);
});

const forJest = snippets.filter(({ code }) => code.includes("@jest/globals"));

test.concurrent.each(snippets.filter((snippet) => !forJest.includes(snippet)))(
  "$place runs, prints what it says and exits",
  async (snippet) => {
    const { code, stdout, stderr } = await run(
      process.execPath,
      [fileOf(snippet, "mjs"), site.url],
      {
        timeout: 15_000,
      },
    );
    expect([code, stderr]).toEqual([0, ""]);
    const promised = [...snippet.code.matchAll(/console\.log\(.*; \/\/ (.*)/g)].map(
      (match) => match[1],
    );
    if (promised.length > 0) expect(stdout.split("\n")).toEqual(promised);
  },
);

test("every link leads to a file, and to a heading in it", () => {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .trim()
      .replaceAll(" ", "-");
  const broken = pages.flatMap(({ path, text }) =>
    [...text.matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g)]
      .filter(([, file, anchor]) => {
        const target = file ? join(root, dirname(path), file) : join(root, path);
        if (!existsSync(target)) return true;
        return (
          anchor &&
          !readFileSync(target, "utf8")
            .match(/^#+ .*/gm)
            .map(slug)
            .includes(anchor)
        );
      })
      .map(([link]) => `${path}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test.each(forJest)("$place passes under Jest", async (snippet) => {
  const options = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.CommonJS };
  writeFileSync(join(folder.path, "guide.test.cjs"), ts.transpile(complete(snippet), options));
  const config = JSON.stringify({
    rootDir: folder.path,
    testMatch: ["**/*.test.cjs"],
    transform: {},
  });
  const { code, stderr } = await run(join(root, "node_modules/.bin/jest"), ["--config", config]);
  expect([code, stderr]).toEqual([0, expect.stringMatching(/Tests: +1 passed/)]);
});

const LISTEN = 'await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));';

test("the README's fetch outlasts a failure and a stalled body, and gives up in the end", async () => {
  const plays = [
    (response) => response.writeHead(500).end("Down"),
    (response) => response.write("Half"),
    (response) => response.end("Whole"),
  ];
  using flaky = await serve((_request, response) => (plays.shift() ?? down)(response));
  const down = plays[0];
  const calls = `const { CancellationToken: { None } } = await import("cancelkit");
    console.log(await getText("${flaky.url}", None), await getText("${flaky.url}", None).catch(String));`;
  expect(await runSnippet("function getText(url", calls, ["5000", "1000"])).toEqual(
    printed("Whole Error: The server answered 500: Down"),
  );
});

test.each([
  ["(5000,", "(50,", 50],
  ["60_000", "70", 70],
])("with %s cut short, the counted stream says which timeout it was", async (from, to, ms) => {
  const code = [/^[^]*$/, (all) => all.replace(from, to).replace("(url,", `("${site.url}/slow",`)];
  const { stderr } = await runSnippet("function countBytes", "", code);
  expect(stderr).toContain("TimeoutError");
  expect(stderr).toMatch(new RegExp(`\\b${ms} ms`));
});

test("no snippet or example loops over a fetch body directly", () => {
  const examples = readdirSync(join(root, "examples"), { recursive: true })
    .filter((name) => name.endsWith(".js") && !name.includes("node_modules"))
    .map((name) => ({ code: readFileSync(join(root, "examples", name), "utf8") }));
  const loops = [...blocks, ...examples].flatMap(({ code }) => code.match(/for await .*/g) ?? []);
  expect(loops).not.toEqual([]);
  expect(loops.filter((loop) => /of [\w.]*\bbody\b/.test(loop))).toEqual([]);
});

test.each([
  ["succeeds", "", "done"],
  ["is cancelled while it is taken", "take: cancel", "AbortError: Stop"],
  ["is granted, but the answer never comes", "take: stall", "TimeoutError: Timed out after 500 ms"],
  ["fails, and so does the cleanup", "giveBack: reset", "logged\nError: Work failed"],
  ["fails, and the cleanup stalls", "giveBack: stall", "logged\nError: Work failed"],
])("the guide's lease is given back when it %s", async (_name, play, says) => {
  const use = `
    const { token: own, cancel } = CancellationToken.create(), held = new Set();
    const server = (await import("node:http")).createServer(({ url }, response) => {
      const [, verb, id] = url.split("/"), plays = (what) => "${play}" === verb + ": " + what;
      verb === "take" ? held.add(id) : held.delete(id);
      if (plays("cancel")) cancel("Stop");
      if (plays("reset")) response.destroy();
      else if (!plays("stall")) response.end();
    });
    ${LISTEN}
    const call = (verb) => (id, { signal }) =>
      fetch(["http://127.0.0.1:" + server.address().port, verb, id].join("/"), { signal });
    function work(token) {
      token.throwIfCancellationRequested();
      if (held.size !== 1 || ${play.startsWith("giveBack")}) throw new Error("Work failed");
      return "done";
    }
    console.error = () => console.log("logged");
    console.log(await withLease({ take: call("take"), giveBack: call("giveBack") }, work, own).catch(String));
    console.log(held.size, "held");
    server.close().closeAllConnections();`;
  expect(await runSnippet("function withLease", use, [/5000/g, "500"])).toEqual(
    printed(`${says}\n0 held`),
  );
});

test("the rate limit spaces its callers, pauses them all, and lets one leave", async () => {
  const use = `
    const kit = await import("cancelkit"), leaving = kit.CancellationToken.create(), token = kit.CancellationToken.None;
    ${FAKE_CLOCK}
    const { wait, pause } = rateLimit(100);
    const ends = [token, token, leaving.token, token, token].map((each) => wait(each).then(() => clock.now, () => "left"));
    setTimeout(pause, 150, 1000);
    setTimeout(leaving.cancel, 500);
    await clock.runAllAsync();
    console.log((await Promise.all(ends)).join());`;
  expect(await runSnippet("function rateLimit", use)).toEqual(printed("0,100,left,1150,1250"));
});

test("the README's figures are those of the benchmark", async () => {
  const script = `import { headlines } from "./bench/headlines.js";
    console.log(headlines((await import("node:fs")).readFileSync("docs/performance.md", "utf8")));`;
  const bare = (table) => table.replace(/[ -]+/g, " ").trim();
  const [, shown] = pages[0].text.split(/<!-- \/?headlines -->/);
  expect(bare(shown)).toBe(bare((await runScript(script)).stdout));
});

test("the form outlives Cancel and a failure, and then saves", async () => {
  const use = `
    const { window } = new ${moduleOf("jsdom")}.JSDOM();
    Object.assign(globalThis, { window, document: window.document, FormData: window.FormData });
    globalThis.navigator ??= window.navigator;
    const { act, render } = ${moduleOf("@testing-library/react")};
    globalThis.IS_REACT_ACT_ENVIRONMENT = true;
    const saves = [() => new Promise(() => {}), () => Promise.reject(new Error("full")), async () => {}];
    const page = render(React.createElement(NameForm, { save: () => saves.shift()() }));
    for (const button of ["Save", "Cancel", "Save", "Save"]) {
      await act(async () => page.getByText(button).click());
      console.log(page.getByText("Save").disabled, page.getByRole("status").textContent);
    }`;
  expect(await runSnippet("NameForm", use)).toEqual(
    printed("true Not saved\nfalse Not saved\nfalse Failed: full\nfalse Saved"),
  );
});
