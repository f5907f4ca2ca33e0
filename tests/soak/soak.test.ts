import { run } from "../support/process";

test("a short soak accounts for every request", async () => {
  const { code, stdout, stderr } = await run(process.execPath, ["tests/soak/run.js", "10000"]);
  expect([code, stderr]).toEqual([0, ""]);
  expect(stdout).toContain("Every request is accounted for");
});
