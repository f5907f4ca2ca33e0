import { join } from "node:path";
import { printed, run } from "../support/process";

test("no way out of a loop over lines ends the process, and real failures stay loud", async () => {
  expect(await run(process.execPath, [join(__dirname, "lines.js")])).toEqual(printed("46 cases"));
});
