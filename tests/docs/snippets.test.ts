// Compiles and runs each `ts` block of the manual. A comment after a console.log is its output.

import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import cancelkit from "cancelkit/eslint";
import { Linter } from "eslint";
import ts from "typescript";
import { parser } from "typescript-eslint";
import { printed, root, run, start } from "../support/process";
import { serve } from "../support/server";
import { blocks, complete, pages, snippetFolder, snippets } from "./manual";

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
    files: ["*.mts"],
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
      const { stdout } = await run(process.execPath, [fileOf(snippet, "mjs"), site.url]);
      const named = stdout.split("\n").filter((line) => !/at (async )?file:/.test(line));
      expect(withoutPlaces(named.join("\n"))).toBe(withoutPlaces(block.code));
    }
  }
});

test("no code escapes these tests by its language tag", () => {
  // The reference's `typescript` blocks are the compiler's own declarations.
  const isDeclaration = ({ place, language }) =>
    language === "typescript" && place.includes("api.md");
  const others = blocks.filter((block) => !["ts", "sh", "text"].includes(block.language));
  expect(others.filter((block) => !isDeclaration(block))).toEqual([]);
});

test.each(snippets)("$place runs, prints what it says and exits", async (snippet) => {
  const { code, stdout, stderr } = await run(process.execPath, [fileOf(snippet, "mjs"), site.url], {
    timeout: 15_000,
  });
  expect([code, stderr]).toEqual([0, ""]);
  const promised = [...snippet.code.matchAll(/console\.log\(.*; \/\/ (.*)/g)].map(
    (match) => match[1],
  );
  if (promised.length > 0) expect(stdout.split("\n")).toEqual(promised);
});

test.each([
  ["SIGINT", 130],
  ["SIGTERM", 143],
])("on %s the README's example exits with %d", async (signal, code) => {
  const ready = `process.on("newListener", (name) => name === "SIGTERM" && setImmediate(console.log, "ready"))`;
  using example = start(["--import", `data:text/javascript,${ready}`, fileOf(snippets[0], "mjs")]);
  await example.prints(/ready/);
  example.child.kill(signal);
  expect(await example.exited).toEqual({ code, signal: null, output: "ready" });
});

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

test("the HTTP handler outlives a client that hangs up after part of the answer", async () => {
  const snippet = snippets.find(
    ({ place, code }) => /boundaries/.test(place) && /createServer/.test(code),
  );
  const file = fileOf({ place: "partial" }, "mjs");
  const code = readFileSync(fileOf(snippet, "mjs"), "utf8").replace(
    "try {",
    'try { response.write("part");',
  );
  const hangUp = `await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    http.get({ host: "127.0.0.1", port: server.address().port }, (response) => (response.destroy(), server.close()));`;
  writeFileSync(file, code + hangUp);
  expect(await run(process.execPath, [file])).toEqual(printed(""));
});
