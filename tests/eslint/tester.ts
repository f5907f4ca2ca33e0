import { join } from "node:path";
import cancelkit from "cancelkit/eslint";
import ts from "typescript";
import { parser } from "typescript-eslint";

/** `npm run test:runtimes` runs these tests again, with the ESLint 9 that is named here. */
export const eslint = jest.requireActual(process.env.ESLINT_9 ?? "eslint");

export const PRELUDE = `
import { createReadStream } from "node:fs";
import { readFile } from "node:fs/promises";
import { spawn, spawnSync } from "node:child_process";
import { addAbortListener, once } from "node:events";
import http from "node:http";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { CancellablePromise, CancellationToken, CancellationTokenSource, delay, failuresOf, fromCallback, isCancellationOf,
  latest, Limiter, mapConcurrent, PromiseCache, retry, runAll, runWithTimeout as timed, takeUntilCancelled, TaskSupervisor, withCancellation, withIdleTimeout, withTaskGroup, withTimeout,
  type Task, type TokenLike, type EditorTokenLike } from "cancelkit";
import { describe, test } from "node:test";
import { test as vitest } from "@vitest/runner";
import got from "got";
import { useCancellableEffect } from "cancelkit/react";
type Token = CancellationToken;
declare const supervisor: TaskSupervisor;
declare const url: string, app: Token, other: Token;
declare function load(token?: TokenLike): Promise<string>;
declare function generate(options: { prompt: string; abortSignal?: AbortSignal }): Promise<string>;
declare function search(options?: { token?: Token }): Promise<string>;
declare function open(signal?: AbortSignal): { signal: AbortSignal; readAll(options?: Options): Promise<string> };
interface Options { signal?: AbortSignal; retries?: number }
`;
const parsed = new Map();
const filename = join(__dirname, "case.mts");

const parserOptions = {
  project: "tsconfig.json",
  tsconfigRootDir: __dirname,
  disallowAutomaticSingleRunInference: true,
};

/** Gives what all three rules say of the code. */
export function lint(code) {
  const typed = { files: ["**/*.mts"], languageOptions: { parser, parserOptions } };
  return new eslint.Linter().verify(code, [typed, cancelkit.configs.recommended], filename);
}

/**
 * `invalid` has rows of the code, the message's id and, if it suggests an edit, the code after that.
 * Every case has to compile, before and after, so that none passes for want of types.
 */
export function testRule(name, valid, invalid) {
  const toCase = (code) => ({ name: code, code: PRELUDE + code, filename });
  const suggestionOf = (messageId, fixed) => ({
    messageId: messageId === "notForwarded" ? "pass" : "useOwn",
    output: PRELUDE + fixed,
  });
  new eslint.RuleTester({ languageOptions: { parser, parserOptions } }).run(
    name,
    cancelkit.rules[name],
    {
      // What a suggestion leaves is valid too.
      valid: [...new Set([...valid, ...invalid.flatMap(([, , fixed]) => fixed ?? [])])].map(toCase),
      invalid: invalid.map(([code, messageId, fixed]) => ({
        ...toCase(code),
        errors: [{ messageId, suggestions: fixed ? [suggestionOf(messageId, fixed)] : [] }],
      })),
    },
  );

  test(`${name}: every case and every suggestion compiles`, () => {
    const codes = [...valid, ...invalid.flatMap(([code, , fixed]) => [code, fixed ?? ""])];
    const files = new Map(codes.map((code, index) => [join(__dirname, `${index}.mts`), code]));
    const { config } = ts.readConfigFile(join(__dirname, "tsconfig.json"), ts.sys.readFile);
    const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, __dirname);
    const host = ts.createCompilerHost(options);
    host.readFile = (path) => (files.has(path) ? PRELUDE + files.get(path) : ts.sys.readFile(path));
    const { getSourceFile } = host;
    host.getSourceFile = (path, ...rest) => {
      if (files.has(path) || !parsed.has(path)) parsed.set(path, getSourceFile(path, ...rest));
      return parsed.get(path);
    };
    const program = ts.createProgram([...files.keys()], options, host);
    const problems = [...files.keys()]
      .flatMap((path) => ts.getPreEmitDiagnostics(program, program.getSourceFile(path)))
      .map(({ file, messageText }) => [
        files.get(file?.fileName),
        ts.flattenDiagnosticMessageText(messageText, " "),
      ]);
    expect(problems).toEqual([]);
  });
}
