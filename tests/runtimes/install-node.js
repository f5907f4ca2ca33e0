// Installs conda-forge's builds of Node, each as node_modules/.cache/node-<major>/bin/node.
// Usage: node tests/runtimes/install-node.js <major> ...

import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const VERSIONS = { 20: "20.20.2", 22: "22.22.3", 24: "24.16.0", 26: "26.10.0" };

for (const major of process.argv.slice(2)) {
  const version = VERSIONS[major];
  if (!version) throw new Error(`Expected one of ${Object.keys(VERSIONS)}, but got ${major}.`);
  const folder = fileURLToPath(new URL(`../../node_modules/.cache/node-${major}`, import.meta.url));
  const installed = spawnSync(`${folder}/bin/node`, ["--version"], { encoding: "utf8" });
  if (installed.stdout?.trim() === `v${version}`) continue;

  const from = ["--override-channels", "--channel", "conda-forge"];
  const { error, status, stdout, stderr } = spawnSync(
    "micromamba",
    ["create", "--yes", "--prefix", folder, ...from, `nodejs=${version}`],
    { encoding: "utf8" },
  );
  if (error) throw new Error("This needs micromamba on the PATH.", { cause: error });
  if (status !== 0) throw new Error(`Could not install Node ${version}:\n${stdout}${stderr}`);
}
