import { join } from "node:path";
import { root, run } from "../support/process";

/** Runs some of the main tests again, in an environment that swaps a package for another version. */
export async function expectToPass(tests, variables) {
  const options = { env: { ...process.env, ...variables }, timeout: 250_000 };
  const { code, stderr } = await run(join(root, "node_modules/.bin/jest"), [tests], options);
  expect({ code, stderr }).toEqual({
    code: 0,
    stderr: expect.stringMatching(/Tests: +\d+ passed/),
  });
}
