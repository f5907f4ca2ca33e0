// Run by `npm run test:runtimes`, which installs the runtimes first.

import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { install, pack } from "../support/install";
import { printed, run, temporaryFolder } from "../support/process";
import { BUN, DENO, env, nodeOf } from "./nodes";

const project = temporaryFolder();
afterAll(() => project[Symbol.dispose]());
beforeAll(async () => {
  await install(await pack(project.path), project.path);
  for (const name of ["conformance.js", "checks.js"]) {
    cpSync(join(__dirname, name), join(project.path, name));
  }
});

test.each([
  ["Node 20", nodeOf(20), [], /^v20\./],
  ["Node 22", nodeOf(22), [], /^v22\./],
  ["Node 24", nodeOf(24), [], /^v24\./],
  [
    "Node 26, where frozen objects take no private field",
    nodeOf(26),
    ["--js-nonextensible-applies-to-private"],
    /^v26\./,
  ],
  ["Bun", BUN, [], /^1\./],
  ["Deno", DENO, ["run", "--allow-all"], /^deno 2\./],
])("the packed package conforms on %s", async (_name, runtime, args, version) => {
  const options = {
    cwd: project.path,
    timeout: 30_000,
    env,
  };
  expect((await run(runtime, ["--version"], options)).stdout).toMatch(version);
  expect(await run(runtime, [...args, "conformance.js"], options)).toEqual(printed("conforms"));
});

test.each([20, 24])(
  "no way out of a loop over lines ends the process on Node %d",
  async (major) => {
    const args = [join(__dirname, "../integration/lines.js")];
    expect(await run(nodeOf(major), args)).toEqual(printed("46 cases"));
  },
);

test("the types compile with TypeScript 4.7", async () => {
  const entries = ["cancelkit", "cancelkit/worker", "cancelkit/testing"];
  const imports = entries.map((name, index) => `export * as entry${index} from "${name}";`);
  writeFileSync(join(project.path, "old.ts"), imports.join("\n"));
  const tsc = join(__dirname, "node_modules/typescript-4.7/bin/tsc");
  const args = [tsc, ..."--noEmit --strict --target es2022 --module nodenext old.ts".split(" ")];
  expect(await run(process.execPath, args, { cwd: project.path })).toEqual(printed(""));
});
