import { writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import ts from "typescript";
import { run } from "../support/process";
import { complete, holding, snippetFolder } from "./manual";

const folder = snippetFolder();
afterAll(() => folder[Symbol.dispose]());
let saved = 0;

/** Code that gives one of the checkout's CommonJS packages. */
export const moduleOf = (name) =>
  `(await import("${pathToFileURL(require.resolve(name))}")).default`;

/** Code that starts virtual time, and names it `clock`. */
export const FAKE_CLOCK = `const clock = ${moduleOf("@sinonjs/fake-timers")}.install({ toFake: ["setTimeout", "clearTimeout", "performance"] });`;

/** Saves the snippet that holds `text` as a program, with more code after it and perhaps one change. */
export function saveSnippet(text, more, [from, to] = ["", ""]) {
  const snippet = holding(text);
  const options = {
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.ESNext,
    jsx: ts.JsxEmit.React,
  };
  const file = folder.fileOf({ place: `${snippet.place} ${++saved}` }, "mjs");
  const code = ts.transpile(complete(snippet), options, `snippet.${snippet.language}`);
  writeFileSync(file, code.replace(from, to) + more);
  return file;
}

export const runSnippet = (...args) =>
  run(process.execPath, [saveSnippet(...args)], { timeout: 20_000 });
