// A published package's TypeScript source, which can be compiled and linted with edits in memory.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Linter } from "eslint";
import ts from "typescript";
import { parser } from "typescript-eslint";
import cancelkit from "../../dist/esm/eslint/index.js";

/** The checks of `tsc --init`, with the libraries that these packages use. */
export const OPTIONS = {
  strict: true,
  exactOptionalPropertyTypes: true,
  noUncheckedIndexedAccess: true,
  skipLibCheck: true,
  noEmit: true,
  allowImportingTsExtensions: true,
  target: ts.ScriptTarget.ESNext,
  module: ts.ModuleKind.Preserve,
  types: ["node"],
};

export function openProject(name) {
  const folder = fileURLToPath(new URL(`node_modules/${name}`, import.meta.url));
  const paths = readdirSync(join(folder, "src"), { recursive: true })
    .filter((path) => /\.ts$/.test(path) && !/\.(d|test|test-d|spec)\.ts$/.test(path))
    .map((path) => join(folder, "src", path))
    .sort();
  const host = ts.createCompilerHost(OPTIONS, true);
  const parsed = new Map();
  const parse = (path, text) => ts.createSourceFile(path, text, OPTIONS.target, true);
  const linter = new Linter({ cwd: join(folder, "src") });
  let oldProgram;

  /** `edited` has the new text of some files, by path. */
  function compile(edited = new Map()) {
    host.getSourceFile = (path) => {
      if (edited.has(path)) return parse(path, edited.get(path));
      if (!parsed.has(path)) parsed.set(path, parse(path, readFileSync(path, "utf8")));
      return parsed.get(path);
    };
    const program = (oldProgram = ts.createProgram(paths, OPTIONS, host, oldProgram));
    const typed = {
      files: ["**/*.ts"],
      languageOptions: { parser, parserOptions: { programs: [program] } },
      linterOptions: { noInlineConfig: true },
    };
    const textOf = (path) => program.getSourceFile(path).text;
    return {
      program,
      textOf,
      errorsIn: (path) => program.getSemanticDiagnostics(program.getSourceFile(path)).length,
      lint: (path) =>
        linter
          .verify(textOf(path), [typed, cancelkit.configs.recommended], path)
          .filter(({ ruleId, fatal, message }) => {
            if (fatal) throw new Error(`${path}: ${message}`);
            return ruleId;
          }),
    };
  }

  const { version } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  return { folder, paths, version, compile };
}
