import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { install, pack } from "../support/install";
import { printed, run, temporaryFolder } from "../support/process";
import { answerOrStall, serve } from "../support/server";
import { BUN, DENO, env, nodeOf } from "./nodes";

const project = temporaryFolder();
afterAll(() => project[Symbol.dispose]());
beforeAll(async () => {
  await install(await pack(project.path), project.path);
  symlinkSync(
    join(__dirname, "node_modules/undici"),
    join(project.path, "node_modules/undici"),
    "junction",
  );
  for (const name of ["collection.js", "body-checks.js"]) {
    cpSync(join(__dirname, name), join(project.path, name));
  }
});

async function check(name, runtime, ...flags) {
  using site = await serve(answerOrStall);
  const args = [...flags, "collection.js", name, site.url];
  return await run(runtime, args, { cwd: project.path, env, timeout: 280_000 });
}

describe.each([20, 22, 24, 26])("on Node %d", (major) => {
  test.each([
    ["a collection loses no returned body", "bodies"],
    ["a collection loses no listener of a signal", "listeners"],
    ["a long-lived token keeps nothing of its requests", "memory"],
    ["checkCancellable gives no false alarm", "checker"],
    ["neither a body nor a signal keeps the process alive", "exit"],
  ])(
    "%s",
    async (_rule, name) => {
      expect(await check(name, nodeOf(major), "--expose-gc")).toEqual(printed("[]"));
    },
    300_000,
  );
});

test.each([
  ["Bun", BUN, []],
  ["Deno", DENO, ["run", "--allow-all", "--v8-flags=--expose-gc"]],
])("on %s, a collection loses no returned body", async (_name, path, flags) => {
  expect(await check("bodies", path, ...flags)).toEqual(printed("[]"));
});

test("checkCancellable gives no false alarm with undici 8", async () => {
  expect(await check("undici", nodeOf(24), "--expose-gc")).toEqual(printed("[]"));
});
