import { writeFileSync } from "node:fs";
import ts from "typescript";
import { run } from "../support/process";
import { complete, snippetFolder, snippets } from "./manual";

const folder = snippetFolder();
afterAll(() => folder[Symbol.dispose]());
let saved = 0;

/** Saves the snippet that holds `text` as a program, with more code after it and perhaps one change. */
export function saveSnippet(text, more, [from, to] = ["", ""]) {
  const snippet = snippets.find(({ code }) => code.includes(text));
  const options = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ESNext };
  const file = folder.fileOf({ place: `${snippet.place} ${++saved}` }, "mjs");
  writeFileSync(file, ts.transpile(complete(snippet), options).replace(from, to) + more);
  return file;
}

export const runSnippet = (...args) =>
  run(process.execPath, [saveSnippet(...args)], { timeout: 20_000 });
