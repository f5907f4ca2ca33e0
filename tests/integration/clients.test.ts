// The abort errors of real clients. They are ES modules, so they run in a process of their own.

import { buildSync } from "esbuild";
import { printed, root, runScript } from "../support/process";
import { serve } from "../support/server";

function minified(name) {
  const stdin = { contents: `export { default } from "${name}"`, resolveDir: root };
  const { outputFiles } = buildSync({
    stdin,
    bundle: true,
    minify: true,
    format: "esm",
    write: false,
  });
  return outputFiles[0].text;
}

const model = (specifier, call) => `
  const { default: Client } = await import(${specifier});
  const client = new Client({ apiKey: "none", baseURL: url, maxRetries: 0 });
  return client.${call}.create({ model: "none", max_tokens: 1, messages: [] }, { signal });`;

test.each([
  [
    "execa",
    `const { execa } = await import("execa");
    return execa(process.execPath, ["--eval", "setTimeout(() => {}, 9000)"], { cancelSignal: signal });`,
  ],
  ["got", `return (await import("got")).default(url, { signal, retry: { limit: 0 } });`],
  ["OpenAI", model('"openai"', "chat.completions")],
  [
    "OpenAI, minified",
    model(
      "`data:text/javascript;base64,${await fetch(url + '/sdk').then((r) => r.text())}`",
      "chat.completions",
    ),
  ],
  ["Anthropic", model('"@anthropic-ai/sdk"', "messages")],
])("%s: its abort error is known, and quiet in a cancelled group", async (_name, call) => {
  using site = await serve(({ url }, response) => {
    if (url === "/sdk") response.end(Buffer.from(minified("openai")).toString("base64"));
  });
  const script = `
    const url = "${site.url}", call = async ({ signal }) => { ${call} };
    for (const token of [CancellationToken.timeout(300), CancellationToken.Cancelled]) {
      const error = await call(token).catch((error) => error);
      console.log(isCancellation(error), isCancellationOf(error, token));
    }
    await withTaskGroup((group) => (group.spawn(call), delay(200).then(group.cancel)));`;
  expect(await runScript(script)).toEqual(printed("true true\ntrue true"));
});

const client = (name, call) => `new (await import("${name}")).default(
  { apiKey: "none", baseURL: url, maxRetries: 0, timeout: 50 }).${call}.list()`;

test.each([
  ["axios", `(await import("axios")).default(url, { timeout: 50, proxy: false })`, "ECONNABORTED"],
  [
    "got",
    `(await import("got")).default(url, { timeout: { request: 50 }, retry: { limit: 0 } })`,
    "TimeoutError",
  ],
  [
    "execa's timeout",
    `(await import("execa")).execa(process.execPath, ["--eval", "setTimeout(() => {}, 9000)"], { timeout: 50 })`,
    "timed out",
  ],
  [
    "execFile's exit code 1",
    `util.promisify(child_process.execFile)(process.execPath, ["--eval", "process.exit(1)"])`,
    "Command failed",
  ],
  ["OpenAI", client("openai", "models"), "timed out"],
  ["Anthropic", client("@anthropic-ai/sdk", "models"), "timed out"],
  ["the platform", `(async () => structuredClone(() => {}))()`, "DataCloneError"],
])("%s: its nearest failure is news to a cancelled token", async (_name, call, says) => {
  using site = await serve(() => {});
  const script = `
    const url = "${site.url}", error = await ${call}.catch((error) => error);
    console.log(isCancellation(error), isCancellationOf(error, CancellationToken.Cancelled));
    console.log((error + error.code).includes("${says}"));`;
  expect(await runScript(script)).toEqual(printed("false false\ntrue"));
});

test("both copies of the package know each other's errors for one cancellation", async () => {
  const script = `
    const other = (await import("node:module")).createRequire(process.cwd() + "/")("cancelkit");
    const { token, cancel } = CancellationToken.create();
    const rollBack = (token) => other.delay(9000, token).finally(() => Promise.reject("failed"));
    const errors = [other.delay(9000, token), other.runAll([rollBack], token), delay(9000, token)]
      .map((promise) => promise.catch((error) => error));
    cancel("why");
    for await (const error of errors) {
      console.log(isCancellationOf(error, token) && other.isCancellationOf(error, token));
    }`;
  expect(await runScript(script)).toEqual(printed("true\ntrue\ntrue"));
});

test("execa's error is a cancellation under the platform's signal too, and its timeout is news", async () => {
  const script = `
    const { execa } = await import("execa"), controller = new AbortController();
    const run = (cancelSignal) =>
      execa(process.execPath, ["--eval", "setTimeout(() => {}, 9000)"], { cancelSignal }).catch((error) => error);
    const errors = Promise.all([controller.signal, AbortSignal.timeout(20)].map(run));
    controller.abort();
    for (const error of await errors) console.log(isCancellation(error), failuresOf(error, CancellationToken.Cancelled).length);`;
  expect(await runScript(script)).toEqual(printed("true 0\ntrue 1"));
});
