import { join } from "node:path";
import { expectToPass } from "./rerun";

test("the rules pass their tests on ESLint 9", async () => {
  await expectToPass("tests/eslint", { ESLINT_9: join(__dirname, "node_modules/eslint") });
}, 300_000);
