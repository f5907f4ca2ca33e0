import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import cancelkit from "cancelkit/eslint";
import { Linter } from "eslint";
import ts from "typescript";
import { parser } from "typescript-eslint";
import { installed } from "./support.js";

test("every recipe is one that these tests run, and passes our lint rules", () => {
  const names = readdirSync(installed("recipes")).filter((name) => name.endsWith(".ts"));
  assert.deepEqual(names, [
    "agent.ts",
    "hono.ts",
    "language.ts",
    "openai.ts",
    "postgres.ts",
    "vue.ts",
  ]);
  const paths = names.map((name) => installed("recipes", name));
  const programs = [ts.createProgram(paths, { strict: true, module: ts.ModuleKind.NodeNext })];
  const typed = { files: ["*.ts"], languageOptions: { parser, parserOptions: { programs } } };
  const linter = new Linter({ cwd: installed("recipes") });
  const lint = (path) =>
    linter.verify(readFileSync(path, "utf8"), [typed, cancelkit.configs.recommended], path);
  assert.deepEqual(paths.flatMap(lint), []);
});
