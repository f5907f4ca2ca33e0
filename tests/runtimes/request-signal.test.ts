// The types of Node 26 give an `IncomingMessage` a signal, which aborts too early on some versions.

import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { parser } from "typescript-eslint";
import { cancelkit, eslint } from "../eslint/tester";
import { temporaryFolder } from "../support/process";

test("forward-token offers the signal of a web Request, but not that of Node's", () => {
  using project = temporaryFolder();
  const file = join(project.path, "handlers.ts");
  const code = `import type { IncomingMessage } from "node:http";
    export const ofNode = (request: IncomingMessage) => (request.signal satisfies AbortSignal, fetch("/"));
    export const ofTheWeb = (request: Request) => fetch("/");`;
  writeFileSync(file, code);
  mkdirSync(join(project.path, "node_modules"));
  const typeRoot = join(project.path, "node_modules/@types");
  symlinkSync(join(__dirname, "node_modules/@types"), typeRoot, "junction");
  const options = { strict: true, skipLibCheck: true, types: ["node"], typeRoots: [typeRoot] };
  const program = ts.createProgram([file], options);
  expect(ts.getPreEmitDiagnostics(program).map(({ messageText }) => messageText)).toEqual([]);
  const typed = {
    files: ["*.ts"],
    languageOptions: { parser, parserOptions: { programs: [program] } },
  };
  const messages = new eslint.Linter({ cwd: project.path }).verify(
    code,
    [typed, cancelkit.configs.recommended],
    file,
  );
  expect(messages.map(({ line, ruleId }) => [line, ruleId])).toEqual([
    [3, "cancelkit/forward-token"],
  ]);
});
