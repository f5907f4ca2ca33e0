// The pages of the manual, and their code. The API reference has the doc comments' examples.

import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root, temporaryFolder } from "../support/process";

export const pages = [
  "README.md",
  "CHANGELOG.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
].map((path) => ({ path, text: readFileSync(join(root, path), "utf8") }));

/** No test goes outside the machine. `fetch` opens no connection to port 1. */
export const offline = (code) => code.replace("https://example.com", "http://127.0.0.1:1");

export const blocks = pages.flatMap(({ path, text }) =>
  [...text.matchAll(/^```(\w*)\n([^]*?)^```/gm)].map(({ 1: language, 2: code, index }) => ({
    place: `${path}:${text.slice(0, index).split("\n").length}`,
    language,
    code: offline(code),
  })),
);
/** The recipes need their real packages, so the tests in tests/stacks compile and run those. */
export const snippets = blocks.filter(
  ({ language, place }) => /^tsx?$/.test(language) && !place.startsWith("docs/recipes.md"),
);
export const holding = (text) => snippets.find(({ code }) => code.includes(text));

/** What a snippet may use without importing or declaring it. */
const GIVEN = new Map([
  ["token", 'import { token } from "./given.mjs";'],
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

/** The snippet as a module, with its imports and what it takes as given on the first line. */
export function complete({ code, place }) {
  const declared = code.match(/^(import [^]*? from|(const|using) [^=:]*)/gm)?.join(" ") ?? "";
  const mentions = (text, name) => new RegExp(`\\b${name}\\b`).test(text);
  // The README's snippets have to stand as they are.
  const given = place.startsWith("README") ? [] : [...GIVEN];
  const lines = given.filter(([name]) => mentions(code, name) && !mentions(declared, name));
  return `${lines.map(([, line]) => line).join(" ")} export {};\n${code}`;
}

/** A folder in which snippets find their packages and their token. */
export function snippetFolder() {
  const folder = temporaryFolder();
  const modules = join(folder.path, "node_modules");
  mkdirSync(modules);
  symlinkSync(root, join(modules, "cancelkit"), "junction");
  for (const name of [
    "@types",
    "@grpc",
    "@jest",
    "react",
    "quick-lru",
    "eslint",
    "typescript-eslint",
    "@godaddy",
    "@esfx",
    "prex",
    "builder-util-runtime",
    "vscode-jsonrpc",
  ]) {
    symlinkSync(join(root, "node_modules", name), join(modules, name), "junction");
  }
  // This package's default export needs a bundler or CommonJS, so it gets what a bundler would do.
  const old = join(modules, "cancellationtoken");
  mkdirSync(old);
  writeFileSync(join(old, "package.json"), JSON.stringify({ type: "module", main: "index.js" }));
  const real = JSON.stringify(require.resolve("cancellationtoken"));
  for (const name of ["index.js", "index.d.ts"]) {
    writeFileSync(join(old, name), `import real from ${real}; export default real.default;`);
  }
  const given = `import { CancellationTokenSource } from "cancelkit";
    export let { token } = new CancellationTokenSource();
    /** Replaces the token, and gives the way to cancel the new one. */
    export function renew() {
      const source = new CancellationTokenSource();
      token = source.token;
      return () => source.cancel("The test cancelled");
    }`;
  for (const name of ["given.mts", "given.mjs"]) writeFileSync(join(folder.path, name), given);
  writeFileSync(join(folder.path, "package.json"), JSON.stringify({ type: "module" }));
  // JSX has no extension that says "module".
  const JSX = { mts: "tsx", mjs: "js" };
  const fileOf = ({ place, language }, extension) =>
    join(
      folder.path,
      `${place.replace(/\W/g, "-")}.${language === "tsx" ? JSX[extension] : extension}`,
    );
  return { ...folder, fileOf };
}
