import cancelkit from "cancelkit/eslint";
import { version } from "cancelkit/package.json";
import { defineConfig } from "eslint/config";
import ts from "typescript";
import { thrownBy } from "../support/async";
import { eslint, lint } from "./tester";

test("the ESLint under test is the one that was asked for", () => {
  expect(eslint.ESLint.version).toMatch(process.env.ESLINT_9 ? /^9\./ : /^10\./);
});

test("without type information it says once what to configure, however many files there are", async () => {
  const linter = new eslint.ESLint({
    overrideConfigFile: true,
    overrideConfig: cancelkit.configs.recommended,
  });
  const messagesFor = async (filePath) => (await linter.lintText("f();", { filePath }))[0].messages;
  const advice = [expect.objectContaining({ message: expect.stringContaining("projectService") })];
  expect([await messagesFor("a.js"), await messagesFor("b.js")]).toEqual([advice, []]);
  // An editor lints the same file again and again.
  expect(await messagesFor("a.js")).toEqual(advice);
});

test("it can be named in a configuration beside its own", () => {
  const config = [{ plugins: { cancelkit } }, cancelkit.configs.recommended];
  expect(new eslint.Linter().verify("", config)).toHaveLength(1);
});

test("under another prefix, a rule that is turned off is off", async () => {
  const overrideConfig = defineConfig({
    plugins: { ck: cancelkit },
    extends: ["ck/recommended"],
    rules: { "ck/forward-token": "off" },
  });
  const linter = new eslint.ESLint({ overrideConfigFile: true, overrideConfig });
  const { rules } = await linter.calculateConfigForFile("a.js");
  expect(rules).toEqual({
    "ck/forward-token": [0],
    "ck/no-leaked-token": [2],
    "ck/read-body-inside": [2],
  });
  expect(cancelkit.meta.version).toBe(version);
});

test.each([
  ["delay(5)", "CancellationToken.None"],
  ["fetch('')", "null"],
  ["sleep(5)", "undefined"],
  ["strict({})", "new AbortController().signal"],
])("for %s the message offers %s, which compiles there", (call, optOut) => {
  const code = `import { setTimeout as sleep } from "node:timers/promises";
    import { CancellationToken, delay } from "cancelkit";
    declare function strict(options: { signal?: AbortSignal }): Promise<void>;
    (signal: AbortSignal) => ${call};`;
  const [{ message }] = lint(code);
  expect(message).toContain(`or \`${optOut}\` if`);
});

test("an error from a wrong call into the compiler is not swallowed", () => {
  const parserServices = {
    program: { getTypeChecker: () => ts.createProgram([], {}).getTypeChecker() },
    // The compiler is given something that is no node of its own.
    esTreeNodeToTSNodeMap: { get: () => ({ kind: ts.SyntaxKind.CallExpression, flags: 0 }) },
  };
  const listeners = cancelkit.rules["read-body-inside"].create({ sourceCode: { parserServices } });
  expect(thrownBy(() => listeners.CallExpression({})).stack).toMatch(
    /^TypeError[^]*typescript\.js/,
  );
});
