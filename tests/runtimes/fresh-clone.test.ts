// Follows the README's first screen word for word, in a clone of the last commit, with only Node on the PATH.

import { mkdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";
import { offline } from "../docs/manual";
import { succeed } from "../support/install";
import { printed, root, run, temporaryFolder } from "../support/process";
import { nodeOf } from "./nodes";

let folder, bin;
beforeEach(() => {
  folder = temporaryFolder();
  mkdirSync((bin = join(folder.path, "bin")));
  const beside = (name) => realpathSync(join(dirname(nodeOf(20)), name));
  for (const name of ["node", "npm"]) symlinkSync(beside(name), join(bin, name));
  symlinkSync("/bin/sh", join(bin, "sh"));
});
afterEach(() => folder[Symbol.dispose]());

/** Gives the clone's path and the first 40 lines of its README. */
async function clone() {
  await succeed("git", ["clone", "--quiet", root, "clone"], folder.path);
  const path = join(folder.path, "clone");
  return [path, readFileSync(join(path, "README.md"), "utf8").split("\n").slice(0, 40).join("\n")];
}

function shell(commands, cwd) {
  // What npm has told this process about the checkout must not reach the clone.
  const own = Object.entries(process.env).filter(
    ([name]) => !/^npm_(?!config_)|_prefix$/.test(name),
  );
  const env = { ...Object.fromEntries(own), PATH: bin };
  return run("/bin/sh", ["-ec", commands], { cwd, env, timeout: 800_000, maxBuffer: 2 ** 26 });
}

const blocksOf = (text) => [...text.matchAll(/^```\w+\n([^]*?)^```/gm)].map((match) => match[1]);

test("the install instruction works, and so does the smallest use", async () => {
  const [path, screen] = await clone();
  const [install, smallest] = blocksOf(screen);
  expect(await shell(/Run `(.*?)` in a clone/.exec(screen)[1], path)).toMatchObject({ code: 0 });
  const project = join(folder.path, "project");
  mkdirSync(project);
  writeFileSync(join(project, "package.json"), "{}");
  expect(await shell(install.replace("path/to", ".."), project)).toMatchObject({ code: 0 });
  writeFileSync(
    join(project, "main.mjs"),
    ts.transpile(offline(smallest), { target: "es2022", module: "esnext" }),
  );
  expect(await shell("node main.mjs", project)).toEqual(printed("The user left"));
}, 450_000);

test("the example and the tests run", async () => {
  const [path, screen] = await clone();
  const [example, tests] = blocksOf(screen)[2].trim().split("\n");
  expect([example, tests].map((line) => line.split(" # ")[0])).toEqual([
    "npm ci && npm start",
    "npm test",
  ]);
  expect(await shell(example, path)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/listeners/i),
  });
  expect(await shell(tests, path)).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^Tests: +\d+ passed/m),
  });
}, 900_000);
