// Not part of `npm test`, because it needs git and builds the last commit from scratch.

import { pathToFileURL } from "node:url";
import { install, succeed } from "../support/install";
import { root, temporaryFolder } from "../support/process";

test("it installs from a git URL, and loads through import and require", async () => {
  using project = temporaryFolder();
  await install(`git+${pathToFileURL(root)}`, project.path);
  const script = `
    import("cancelkit").then((esm) => console.log(typeof esm.delay, typeof require("cancelkit").delay))`;
  const args = ["--input-type=commonjs", "--eval", script];
  expect(await succeed(process.execPath, args, project.path)).toBe("function function");
}, 450_000);
