import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { execa } from "execa";
import Metro from "metro";
import { getDefaultConfig } from "metro-config";
import { here, installed, temporaryFolder } from "./support.js";

const HERMES = { linux: "linux64-bin", darwin: "osx-bin", win32: "win64-bin" }[process.platform];

for (const [format, isModern] of [
  ["esm", true],
  ["cjs", false],
]) {
  test(`Metro bundles the ${format} build with the stock preset, and it conforms on Hermes`, async () => {
    const config = Metro.mergeConfig(await getDefaultConfig(here), {
      watchFolders: [here],
      cacheStores: [],
      maxWorkers: 1,
      reporter: { update() {} },
      resolver: {
        useWatchman: false,
        unstable_enablePackageExports: isModern,
        resolverMainFields: ["main"],
      },
      transformer: { babelTransformerPath: installed("@react-native/metro-babel-transformer") },
    });
    const out = join(temporaryFolder(), "bundle.js");
    const build = {
      entry: join(here, "apps/hermes.js"),
      platform: "android",
      dev: true,
      minify: false,
      out,
    };
    await Metro.runBuild(config, build);
    assert(readFileSync(out, "utf8").includes(`cancelkit/dist/${format}/index.js`));
    const hermes = installed("hermes-engine-cli", HERMES, "hermes");
    const { stdout } = await execa(hermes, ["-w", out], { timeout: 60_000 });
    assert.match(stdout, /^\d\d checks passed, on an engine that lacks newer features: true$/);
  });
}
