// How the time of the three rules grows with one long function. It includes the type checking that they
// ask for, and not the parsing.

import { fileURLToPath } from "node:url";
import { Linter } from "eslint";
import ts from "typescript";
import { parser } from "typescript-eslint";
import cancelkit from "../../dist/esm/eslint/index.js";
import { OPTIONS } from "./project.js";

const SIZES = [100, 1000, 10_000];
const MOST_GROWTH = 15;
const path = fileURLToPath(new URL("suite.ts", import.meta.url));

/** One `describe`. Each of its tests has locals and a condition, and one call that lacks the signal. */
const suiteOf = (size) => `
  declare function describe(name: string, body: (context: { signal: AbortSignal }) => void): void;
  declare function test(name: string, body: () => Promise<void>): void;
  declare function load(page: number, options?: { signal?: AbortSignal }): Promise<string>;
  export {};
  describe("pages", (context) => {
    ${Array.from(
      { length: size },
      (_, page) => `test("page ${page}", async () => {
      const controller = new AbortController();
      const text = await load(${page});
      if (text) await load(${page}, { signal: controller.signal });
    });`,
    ).join("\n")}
  });`;

const host = ts.createCompilerHost(OPTIONS, true);
const { getSourceFile } = host;
const libraries = new Map();

function time(size) {
  const code = suiteOf(size);
  host.getSourceFile = (name, ...rest) => {
    if (name === path) return ts.createSourceFile(name, code, OPTIONS.target, true);
    return libraries.get(name) ?? libraries.set(name, getSourceFile(name, ...rest)).get(name);
  };
  const parserOptions = { programs: [ts.createProgram([path], OPTIONS, host)] };
  const typed = { files: ["**/*.ts"], languageOptions: { parser, parserOptions } };
  const linter = new Linter();
  const config = [typed, cancelkit.configs.recommended];
  const { length } = linter.verifyAndFix(code, config, {
    filename: path,
    stats: true,
    fix: false,
  }).messages;
  if (length !== size) throw new Error(`${length} reports for ${size} tests`);
  const { rules } = linter.getTimes().passes[0];
  return Object.values(rules).reduce((sum, { total }) => sum + total, 0);
}

/** The median of three runs for each size, after one to warm up. */
export function growth() {
  time(SIZES[1]);
  const times = SIZES.map((size) => [size, size, size].map(time).sort((a, b) => a - b)[1]);
  const steps = times.slice(1).map((each, index) => each / times[index]);
  if (steps.some((step) => step > MOST_GROWTH)) process.exitCode = 1;
  const cells = SIZES.map((size, index) => [`${size} tests`, `${Math.round(times[index])} ms`]);
  return [{ ...Object.fromEntries(cells), steps: steps.map((step) => step.toFixed(1)).join(", ") }];
}
