// The half that has moved. The test writes bridges.ts from the manual.

import { CancellationToken, delay, failuresOf, inspectToken, runWithTimeout } from "cancelkit";
import { fromOldToken, withOldToken } from "./bridges";
import { create, listenersOn, store, timeout } from "./old";

const save = (ms: number, token: CancellationToken) => withOldToken((old) => store(ms, old), token);

async function show(name: string, work: Promise<unknown>, token: CancellationToken) {
  const end = await work.catch(
    (error) => `${error.name}, ${failuresOf(error, token).length} to log`,
  );
  console.log(`${name}: ${end}`);
}

async function main() {
  const [ours, theirs] = [CancellationToken.create(), create()];
  const adopted = fromOldToken(theirs.token);
  for (let i = 0; i < 100; i++) await Promise.all([save(0, ours.token), save(0, adopted)]);
  await show(
    "our timeout",
    runWithTimeout(5, (own) => save(60_000, own), ours.token),
    ours.token,
  );
  console.log("listeners:", inspectToken(ours.token).listeners, listenersOn(theirs.token));

  const timed = fromOldToken(timeout(5).token);
  await show("their timeout", delay(60_000, timed), timed);
  setTimeout(ours.cancel, 5, "Stop");
  await show("our cancellation", save(60_000, ours.token), ours.token);
  setTimeout(theirs.cancel, 5, "Stop");
  await show("theirs, there and back", save(60_000, adopted), adopted);
}

main();
