import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { execa } from "execa";
import { here, installed } from "./support.js";

const root = join(here, "../..");
const program = readFileSync(join(here, "apps/crawler.ts"), "utf8");

/** Compiles a program, and gives what it prints. cancellationtoken's default export needs a bundler. */
async function outputOf(name, code) {
  mkdirSync(installed("moved"), { recursive: true });
  writeFileSync(installed("moved/package.json"), "{}");
  const [source, bundle] = ["ts", "mjs"].map((type) => installed("moved", `${name}.${type}`));
  writeFileSync(source, code);
  const run = (tool, args) => execa(join(root, "node_modules/.bin", tool), [source, ...args]);
  await run(
    "tsc",
    "--ignoreConfig --noEmit --strict --skipLibCheck --target es2022 --module preserve".split(" "),
  );
  await run("esbuild", ["--bundle", "--format=esm", `--outfile=${bundle}`]);
  return (await execa(process.execPath, [bundle], { timeout: 20_000 })).stdout;
}

test("a program of cancellationtoken that follows the manual's table behaves the same", async () => {
  const page = readFileSync(join(root, "docs/coming-from.md"), "utf8");
  const section = page.split("## cancellationtoken")[1].split("\n## ")[0];
  let moved = program;
  for (const [, from, to] of section.matchAll(/^\| `(.*?)` +\| `(.*?)` +\|$/gm)) {
    assert(moved.includes(from), `The program does not use ${from}`);
    moved = moved.replaceAll(from, to);
  }
  moved += 'import { CancellationError, CancellationTokenSource, TimeoutError } from "cancelkit";';
  const before = await outputOf("before", program);
  assert.equal(before.split("\n").length, 8);
  assert.equal(await outputOf("after", moved), before);
});
