// Runs the hooks' tests again, in a project that has the packed package and React 18.

import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { install, pack } from "../support/install";
import { root, temporaryFolder } from "../support/process";
import { expectToPass } from "./rerun";

test("the hooks pass their tests on React 18", async () => {
  using project = temporaryFolder();
  const inProject = (name) => join(project.path, "node_modules", name);
  await install(await pack(project.path), project.path);
  const names = ["react", "react-dom", "scheduler"];
  for (const name of names) {
    cpSync(join(__dirname, "node_modules", name), inProject(name), { recursive: true });
  }
  // A copy, so that it finds this React, and links to what does not depend on React.
  const library = "@testing-library/react";
  cpSync(join(root, "node_modules", library), inProject(library), { recursive: true });
  for (const name of ["jsdom", "@babel", "@testing-library/dom"]) {
    symlinkSync(join(root, "node_modules", name), inProject(name), "junction");
  }
  await expectToPass("tests/react/hooks", { REACT_18_PROJECT: project.path });
}, 300_000);
