// Follows the guide's set-up and the lint set-up word for word, in an empty folder, on Node 20.

import { writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { blocks, complete } from "../docs/manual";
import { pack } from "../support/install";
import { run, temporaryFolder } from "../support/process";
import { nodeOf } from "./nodes";

const blockWith = (text) => blocks.find(({ code }) => code.includes(text));

test("the README's examples, the guide's `using` and the lint rules work in a new project", async () => {
  using packed = temporaryFolder();
  using project = temporaryFolder();
  const tarball = await pack(packed.path);
  const PATH = dirname(nodeOf(20)) + delimiter + process.env.PATH;
  const options = { cwd: project.path, env: { ...process.env, PATH }, timeout: 200_000 };
  const shell = (commands) =>
    run("sh", ["-ec", commands.replace(/path\/to\/\S+/, tarball)], options);
  const save = (name, code) => writeFileSync(join(project.path, name), code);
  const prints = (text) => ({ code: 0, stdout: expect.stringMatching(new RegExp(`${text}$`)) });
  expect(await shell("node --version")).toMatchObject(prints("v20\\..*"));

  const setUp = blockWith("npm init -y").code;
  save("main.ts", blockWith("The user left").code);
  expect(await shell(setUp)).toMatchObject(prints("The user left"));
  const compileAndRun = setUp.trim().split("\n").at(-1);
  save("main.ts", blockWith("const either = CancellationToken.race(token").code);
  expect(await shell(compileAndRun)).toMatchObject(prints("done\ntrue false"));
  const linking = blockWith(
    "using request = CancellationTokenSource.createLinkedTokenSource(application",
  );
  save("main.ts", complete(linking).replace(/import { token }.*?;/, "const token = undefined;"));
  expect(await shell(compileAndRun)).toMatchObject(prints("Shutting down"));

  save("eslint.config.mjs", blockWith("export default defineConfig").code);
  expect(await shell(blockWith("npx eslint").code)).toMatchObject({ code: 0 });
  save(
    "main.ts",
    complete(blockWith("// cancelkit/forward-token")).replace(/import { token }.*?;/, ""),
  );
  const { code, stdout } = await shell("npx eslint .");
  expect([code, stdout.match(/cancelkit\/[\w-]+/g)]).toEqual([
    1,
    ["cancelkit/no-leaked-token", "cancelkit/forward-token", "cancelkit/read-body-inside"],
  ]);
}, 400_000);
