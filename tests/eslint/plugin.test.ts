import cancelkit from "cancelkit/eslint";
import { eslint } from "./tester";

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
