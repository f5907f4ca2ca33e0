// Run by `npm run test:runtimes`, which installs the runtimes that this folder's package.json names.

import { cpSync } from "node:fs";
import { join } from "node:path";
import { install, pack } from "../support/install";
import { printed, run, temporaryFolder } from "../support/process";

const project = temporaryFolder();
afterAll(() => project[Symbol.dispose]());
beforeAll(async () => {
  await install(await pack(project.path), project.path);
  for (const name of ["conformance.js", "checks.js"]) {
    cpSync(join(__dirname, name), join(project.path, name));
  }
});

test.each([
  ["Node 20", "node20/bin/node", [], /^v20\./],
  ["Node 22", "node22/bin/node", [], /^v22\./],
  ["Node 24", "node24/bin/node", [], /^v24\./],
  [
    "Node 26, where frozen objects take no private field",
    "node26/bin/node",
    ["--js-nonextensible-applies-to-private"],
    /^v26\./,
  ],
  ["Bun", "bun/bin/bun.exe", [], /^1\./],
  ["Deno", "deno/deno", ["run", "--allow-all"], /^deno 2\./],
])("the packed package conforms on %s", async (_name, path, args, version) => {
  const runtime = join(__dirname, "node_modules", path);
  const options = {
    cwd: project.path,
    timeout: 30_000,
    env: { ...process.env, DENO_NO_UPDATE_CHECK: "1" },
  };
  expect((await run(runtime, ["--version"], options)).stdout).toMatch(version);
  expect(await run(runtime, [...args, "conformance.js"], options)).toEqual(printed("conforms"));
});
