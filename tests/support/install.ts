import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root, run } from "./process";

export async function succeed(command, args, cwd) {
  const result = await run(command, args, { cwd, timeout: 400_000 });
  if (result.code !== 0) throw new Error(`${command} failed:\n${result.stdout}\n${result.stderr}`);
  return result.stdout;
}

/** Packs the built package into `folder`, and gives the tarball's path. */
export async function pack(folder) {
  // From a copy with no scripts, so that `dist` is not rebuilt under the tests that are using it.
  const copy = join(folder, "package");
  for (const name of [
    "dist",
    "docs",
    "examples",
    "src",
    "package.json",
    "README.md",
    "CHANGELOG.md",
    "LICENSE",
  ]) {
    cpSync(join(root, name), join(copy, name), { recursive: true });
  }
  await succeed("npm", ["pkg", "delete", "scripts"], copy);
  return join(copy, await succeed("npm", ["pack", "--silent"], copy));
}

/** Makes `folder` a project that depends on `specifier`. */
export async function install(specifier, folder) {
  writeFileSync(join(folder, "package.json"), JSON.stringify({ name: "consumer", type: "module" }));
  await succeed(
    "npm",
    ["install", "--prefer-offline", "--no-audit", "--no-fund", specifier],
    folder,
  );
}
