import { join } from "node:path";
import cancelkit from "cancelkit/eslint";
import ts from "typescript";
import { parser } from "typescript-eslint";

/** `npm run test:runtimes` runs these tests again, with the ESLint 9 that is named here. */
export const eslint = jest.requireActual(process.env.ESLINT_9 ?? "eslint");

export { cancelkit };

export const PRELUDE = `
import { createReadStream } from "node:fs";
import { readFile } from "node:fs/promises";
import { spawn, spawnSync } from "node:child_process";
import { addAbortListener, once } from "node:events";
import http from "node:http";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { CancellablePromise, CancellationToken, CancellationTokenSource, delay, failuresOf, fromCallback, isCancellationOf,
  latest, Limiter, mapConcurrent, PromiseCache, retry, runAll, runWithTimeout as timed, takeUntilCancelled, TaskSupervisor, withCancellation, withIdleTimeout, withTaskGroup, withTimeout,
  type Task, type TokenLike, type EditorTokenLike } from "cancelkit";
import { describe, test } from "node:test";
import { test as vitest } from "@vitest/runner";
import got from "got";
import type { FastifyRequest } from "fastify";
import { useCancellableEffect } from "cancelkit/react";
type Token = CancellationToken;
declare const supervisor: TaskSupervisor;
declare const url: string, app: Token, other: Token;
declare function load(token?: TokenLike): Promise<string>;
declare function nodeFetch(url: string, init?: RequestInit): Promise<{ ok: boolean; status: number; bodyUsed: boolean; body: NodeJS.ReadableStream | null; text(): Promise<string> }>;
declare function generate(options: { prompt: string; abortSignal?: AbortSignal }): Promise<string>;
declare function search(options?: { token?: Token }): Promise<string>;
declare function open(signal?: AbortSignal): { signal: AbortSignal; readAll(options?: Options): Promise<string> };
interface Options { signal?: AbortSignal; retries?: number }
`;
const { config } = ts.readConfigFile(join(__dirname, "tsconfig.json"), ts.sys.readFile);
const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, __dirname);
const libraries = new Map();

/** One program for many files, which reads no library twice. A program for each case takes far longer. */
function compile(codes) {
  const paths = new Map(codes.map((code, index) => [code, join(__dirname, `${index}.mts`)]));
  const files = new Map([...paths].map(([code, path]) => [path, code]));
  const host = ts.createCompilerHost(options, true);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  const { getSourceFile } = host;
  host.getSourceFile = (path, ...rest) => {
    if (files.has(path)) return getSourceFile(path, ...rest);
    if (!libraries.has(path)) libraries.set(path, getSourceFile(path, ...rest));
    return libraries.get(path);
  };
  const program = ts.createProgram([...files.keys()], options, host);
  // The parser finds each text in the program, and so also that which a suggestion has made.
  const parseForESLint = (code, settings) =>
    parser.parseForESLint(code, { ...settings, filePath: paths.get(code), programs: [program] });
  return { program, files, languageOptions: { parser: { parseForESLint } } };
}

const filename = join(__dirname, "case.mts");

/** Gives what all three rules say of the code. */
export function lint(code) {
  const typed = { files: ["**/*.mts"], languageOptions: compile([code]).languageOptions };
  return new eslint.Linter().verify(code, [typed, cancelkit.configs.recommended], filename);
}

/**
 * `invalid` has rows of the code, the message's id and, if it suggests an edit, the code after that.
 * Every case has to compile, before and after, so that none passes for want of types.
 */
export function testRule(name, valid, invalid) {
  // What a suggestion leaves is valid too.
  const allValid = [...new Set([...valid, ...invalid.flatMap(([, , fixed]) => fixed ?? [])])];
  const codes = [...allValid, ...invalid.map(([code]) => code)];
  const { program, files, languageOptions } = compile(codes.map((code) => PRELUDE + code));
  const toCase = (code) => ({ name: code, code: PRELUDE + code, filename });
  const suggestionOf = (messageId, fixed) => ({
    messageId: messageId === "notForwarded" ? "pass" : "useOwn",
    output: PRELUDE + fixed,
  });
  new eslint.RuleTester({ languageOptions }).run(name, cancelkit.rules[name], {
    valid: allValid.map(toCase),
    invalid: invalid.map(([code, messageId, fixed]) => ({
      ...toCase(code),
      errors: [{ messageId, suggestions: fixed ? [suggestionOf(messageId, fixed)] : [] }],
    })),
  });

  test(`${name}: every case and every suggestion compiles`, () => {
    const problems = [...files.keys()]
      .flatMap((path) => ts.getPreEmitDiagnostics(program, program.getSourceFile(path)))
      .map(({ file, messageText }) => [
        files.get(file?.fileName)?.slice(PRELUDE.length),
        ts.flattenDiagnosticMessageText(messageText, " "),
      ]);
    expect(problems).toEqual([]);
  });
}
