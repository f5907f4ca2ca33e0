// A project that is half on cancellationtoken and half on the packed package, joined by the manual's snippets.

import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { holding } from "../docs/manual";
import { install, pack, succeed } from "../support/install";
import { printed, root, run, temporaryFolder } from "../support/process";

test("a cancellation and a timeout cross in both directions, and no listener is left", async () => {
  using project = temporaryFolder();
  const at = (path) => join(project.path, path);
  await install(await pack(project.path), project.path);
  const old = "node_modules/cancellationtoken";
  cpSync(join(root, old), at(old), { recursive: true });
  cpSync(join(__dirname, "half-moved"), at("src"), { recursive: true });
  writeFileSync(at("src/package.json"), JSON.stringify({ type: "commonjs" }));

  const [calling, takingIn] = ["function withOldToken", "const fromOldToken"].map(
    (text) => holding(text).code,
  );
  const bridges = `import { CancellationToken, TimeoutError } from "cancelkit";
    ${calling} ${takingIn.replace(/^import .*/, "")}
    export { fromOldToken, withOldToken };`;
  writeFileSync(at("src/bridges.ts"), bridges);
  const options = "--strict --target es2022 --module nodenext src/main.ts".split(" ");
  await succeed(join(root, "node_modules/.bin/tsc"), options, project.path);

  const lines = [
    "our timeout: TimeoutError, 1 to log",
    "listeners: 0 0",
    "their timeout: TimeoutError, 1 to log",
    "our cancellation: AbortError, 0 to log",
    "theirs, there and back: AbortError, 0 to log",
  ];
  expect(await run(process.execPath, [at("src/main.js")])).toEqual(printed(lines.join("\n")));
}, 120_000);
