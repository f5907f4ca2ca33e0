// A supervisor in a real process, which gets a real signal.

import { start } from "../support/process";

const SERVICE = `
  import { delay, TaskSupervisor } from "cancelkit";
  import { fromProcessSignals } from "cancelkit/node";
  const supervisor = new TaskSupervisor({ onError: (error) => console.log("reported", error.message) });
  const { token: stopping } = fromProcessSignals();
  const afterSignal = (ms, token) => delay(Infinity, stopping).catch(() => delay(ms, token));
  const say = (text) => () => console.log(text);`;

test.concurrent.each([
  ["a request about to finish", 'afterSignal(20, token).then(say("done"))', "done\nclosed"],
  [
    "one that will not",
    'delay(60_000, token).finally(say("cleaned up"))',
    "cleaned up\nclosed",
    "grace: 50",
  ],
  [
    "a deaf one",
    "new Promise(() => {})",
    "Timed out after 200 ms of cleanup, with 1 task still running",
    "grace: 50, cleanup: 200",
  ],
  [
    "a job that is spawned in the grace",
    'afterSignal(20, token).then(() => void supervisor.spawn((own) => delay(20, own).then(say("job"))))',
    "job\nclosed",
  ],
  [
    "a cleanup that fails",
    'delay(60_000, token).finally(() => Promise.reject(new Error("rollback")))',
    "reported rollback\nclosed",
    "grace: 50",
  ],
])("SIGTERM with %s", async (_name, work, output, limits = "grace: 30_000, cleanup: 30_000") => {
  const script = `${SERVICE}
    supervisor.spawn((token) => ${work});
    console.log("ready");
    await delay(60_000, stopping).catch(() => {});
    await supervisor.close({ ${limits} }).then(say("closed"), (error) => console.log(error.message));`;
  using service = start(["--input-type=module", "--eval", script]);
  await service.prints(/ready/);
  service.child.kill("SIGTERM");
  expect(await service.exited).toEqual({ code: 0, signal: null, output: `ready\n${output}` });
});
