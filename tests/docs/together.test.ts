// The recipes for tasks that run together.

import { printed } from "../support/process";
import { FAKE_CLOCK, runSnippet } from "./run-snippet";

const SET_UP = `const kit = await import("cancelkit"), stop = kit.CancellationToken.create();
  ${FAKE_CLOCK}
  const fail = (text) => () => Promise.reject(new Error(text));
  const report = (promise) => promise.then(console.log, (error) => console.log(kit.failuresOf(error, stop.token).map(({ message }) => message)));`;

test.concurrent.each([
  [
    "is renewed until the job is done",
    "() => console.log('renewed')",
    "",
    "renewed\nrenewed\ndone",
  ],
  ["is lost", "fail('Lost')", "", "[ 'Lost', 'No rollback' ]"],
  [
    "cannot be renewed in time",
    "(own) => kit.delay(Infinity, own)",
    "",
    "[ 'Timed out after 5000 ms', 'No rollback' ]",
  ],
  ["is no longer wanted", "() => {}", "setTimeout(stop.cancel, 15_000)", "[ 'No rollback' ]"],
])("a lease %s", async (_name, renew, more, says) => {
  const use = `${SET_UP}
    const job = (own) => kit.delay(25_000, own).then(() => "done", fail("No rollback"));
    report(whileRenewing(${renew}, job, stop.token));
    ${more};
    await clock.runAllAsync();`;
  expect(await runSnippet("function whileRenewing", use)).toEqual(printed(says));
});

test.concurrent.each([
  ["", "No cleanup\nclosed runner-up\nwinner"],
  ["setTimeout(stop.cancel, 5)", "No cleanup\nclosed winner\nclosed runner-up\n[ 'No cleanup' ]"],
])(
  "every connection that nobody gets is closed, and a loser's failure is heard: %s",
  async (more, says) => {
    const use = `${SET_UP}
    const supervisor = new kit.TaskSupervisor({ onError: ({ message }) => console.log(message) });
    const after = (ms, name) => () => kit.delay(ms).then(() => ({ name, close: () => console.log("closed", name) }));
    const connects = [after(10, "winner"), after(20, "runner-up"), (own) => kit.delay(99, own).catch(fail("No cleanup"))];
    report(fastest(connects, supervisor, stop.token).then(({ name }) => name));
    ${more};
    await clock.runAllAsync();`;
    expect(await runSnippet("function fastest", use)).toEqual(printed(says));
  },
);
