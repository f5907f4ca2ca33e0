// Puts what the tests run beside this folder's packages: the packed tarball, the recipes of the manual,
// the conformance checks and the examples. All of them then find the tarball as "cancelkit".

import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { here, installed } from "./support.js";

const root = join(here, "../..");
function emptyFolder(name) {
  rmSync(installed(name), { recursive: true, force: true });
  mkdirSync(installed(name));
  writeFileSync(installed(name, "package.json"), JSON.stringify({ type: "module" }));
  return installed(name);
}

const cwd = emptyFolder("cancelkit");
const { stdout } = await execa("npm", ["pack", root, "--silent", "--ignore-scripts"], { cwd });
await execa("tar", ["-xzf", stdout.split("\n").at(-1), "--strip-components=1"], { cwd });

cpSync(join(root, "tests/runtimes/checks.js"), join(emptyFolder("conformance"), "checks.js"));

emptyFolder("queue-example");
for (const name of ["cancellable.js", "demo.js", "redis.js", "worker.js"]) {
  cpSync(join(root, "examples/queue", name), installed("queue-example", name));
}

emptyFolder("examples");
for (const name of ["pg.js", "search.js", "server.js"]) {
  cpSync(join(root, "examples", name), installed("examples", name));
}

// Each recipe is named for the first word of its heading.
emptyFolder("recipes");
const recipes = [];
for (const section of readFileSync(join(root, "docs/recipes.md"), "utf8").split(/^## /m)) {
  for (const [, code] of section.matchAll(/^```ts\n([^]*?)^```/gm)) {
    recipes.push(installed("recipes", `${/\w+/.exec(section)[0].toLowerCase()}.ts`));
    writeFileSync(recipes.at(-1), code, { flag: "wx" });
  }
}
const options =
  "--ignoreConfig --strict --skipLibCheck --target es2022 --module nodenext --types node";
await execa(join(root, "node_modules/.bin/tsc"), [...options.split(" "), ...recipes], {
  cwd: here,
  stdio: "inherit",
});
