// Compiles and runs each `ts` block of the manual. A comment after a console.log is its output.

import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";
import { root, run, temporaryFolder } from "../support/process";
import { serve } from "../support/server";

const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
].map((path) => ({ path, text: readFileSync(join(root, path), "utf8") }));
const blocks = pages.flatMap(({ path, text }) =>
  [...text.matchAll(/^```(\w*)\n([^]*?)^```/gm)].map(({ 1: language, 2: code, index }) => ({
    place: `${path}:${text.slice(0, index).split("\n").length}`,
    language,
    code,
  })),
);
const snippets = blocks.filter(({ language }) => language === "ts");

/** What a snippet may use without importing or declaring it. */
const GIVEN = new Map([
  ["token", 'const { token } = (await import("cancelkit")).CancellationToken.create();'],
  ["url", "const url = process.argv[2]!;"],
  ["React", 'import * as React from "react";'],
  ["http", 'import * as http from "node:http";'],
  ["grpc", 'import type * as grpc from "@grpc/grpc-js";'],
]);
const report = readFileSync(join(root, "tests/package/api-report.txt"), "utf8");
for (const section of report.split(/^\/\/ (?=cancelkit)/m).slice(1)) {
  for (const [, kind, name] of section.matchAll(/^export (?:declare )?(\w+) (\w+)/gm)) {
    const keyword = kind === "type" || kind === "interface" ? "import type" : "import";
    GIVEN.set(name, `${keyword} { ${name} } from "${section.split("\n")[0]}";`);
  }
}

function complete({ code, place }) {
  const declared = code.match(/^(import [^]*? from|(const|using) [^=:]*)/gm)?.join(" ") ?? "";
  const mentions = (text, name) => new RegExp(`\\b${name}\\b`).test(text);
  // The README's snippets have to stand as they are.
  const given = place.startsWith("README") ? [] : [...GIVEN];
  const lines = given.filter(([name]) => mentions(code, name) && !mentions(declared, name));
  return `${lines.map(([, line]) => line).join(" ")} export {};\n${code}`;
}

const folder = temporaryFolder();
const fileOf = (snippet, extension) =>
  join(folder.path, `${snippet.place.replace(/\W/g, "-")}.${extension}`);
let site, problems;

beforeAll(async () => {
  site = await serve(({ url }, response) => url.includes("slow") || response.end('{"name":"Ada"}'));
  mkdirSync(join(folder.path, "node_modules"));
  symlinkSync(root, join(folder.path, "node_modules/cancelkit"), "junction");
  for (const name of ["@types", "@grpc", "@sinonjs", "react", "quick-lru"]) {
    symlinkSync(
      join(root, "node_modules", name),
      join(folder.path, "node_modules", name),
      "junction",
    );
  }
  for (const snippet of snippets) writeFileSync(fileOf(snippet, "mts"), complete(snippet));
  const program = ts.createProgram(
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
