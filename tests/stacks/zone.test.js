import assert from "node:assert/strict";
import { test } from "node:test";
import { execaNode } from "execa";
import { here } from "./support.js";

for (const name of ["delay", "withTimeout", "latest"]) {
  test(`fakeAsync drives ${name}`, async () => {
    const { all } = await execaNode("apps/zone.js", [name], {
      cwd: here,
      all: true,
      timeout: 20_000,
    });
    assert.equal(all, "passed");
  });
}
