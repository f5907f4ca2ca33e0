// The failures that come after the one that a helper throws.

import { Readable } from "node:stream";
import * as kit from "cancelkit";
import { never, rejectionOf, runOut, throwing, useVirtualTime } from "../support/async";
import { wrap } from "../support/errors";
import { link } from "../support/tokens";

const {
  CancellationToken,
  delay,
  failuresOf,
  mapConcurrent,
  poll,
  runAll,
  runWithTimeout,
  withTaskGroup,
} = kit;
const untilCancelled = (token) => delay(Infinity, token);
const failsAfter = (ms, error) => () => delay(ms).then(throwing(error));
const failsToRollBack = (error) => (token) => untilCancelled(token).finally(throwing(error));
const timed = (task) => (token) => runWithTimeout(9000, task, token);

let token, cancel, first, second, third;
beforeEach(() => {
  useVirtualTime();
  ({ token, cancel } = CancellationToken.create());
  [first, second, third] = ["first", "second", "third"].map((message) => new Error(message));
});

const reportOf = async (promise) => failuresOf((await runOut(promise)).error, token);

describe.each([
  ["runAll", runAll],
  ["runRace", kit.runRace],
  [
    "a group",
    (tasks, own) => withTaskGroup((group) => tasks.forEach((task) => group.spawn(task)), own),
  ],
  [
    "mapConcurrent",
    (tasks, own) => mapConcurrent(tasks, (task, shared) => task(shared), { concurrency: 9 }, own),
  ],
])("%s", (_name, run) => {
  test("throws the first untouched, and the rest follow it, with no echo", async () => {
    const tasks = [
      failsAfter(1, Object.freeze(first)),
      failsAfter(1, second),
      timed(failsToRollBack(third)),
      failsToRollBack(third),
      failsAfter(2, first),
      failsAfter(2, wrap(first)),
      untilCancelled,
      (own) => untilCancelled(own).catch(throwing(AbortSignal.abort().reason)),
      (own) => untilCancelled(own).catch((cause) => Promise.reject(wrap(cause))),
    ];
    const { error } = await runOut(run(tasks, token));
    expect(error).toBe(first);
    for (let asked = 0; asked < 2; asked++)
      expect(failuresOf(error, token)).toEqual([first, third, second]);
  });

  test.each([undefined, null, 0, "text"])("does so for the primitive %p", async (value) => {
    const report = await reportOf(run([failsAfter(1, value), failsToRollBack(second)], token));
    expect([report, failuresOf("another", token)]).toEqual([[value, second], ["another"]]);
  });

  test("tells a supervisor of each", async () => {
    const errors = [];
    const supervisor = new kit.TaskSupervisor({ onError: (error) => errors.push(error) });
    await runOut(
      supervisor.spawn((own) => run([failsAfter(1, first), failsToRollBack(second)], own)),
    );
    expect(errors).toEqual([first, second]);
  });

  test("does not list again what a timeout that came first carries", async () => {
    const tasks = [
      (own) => runWithTimeout(1, failsToRollBack(first), own),
      timed(failsToRollBack(second)),
    ];
    const [timeout, ...rest] = await reportOf(run(tasks, token));
    expect([timeout.suppressed, rest]).toEqual([[first], [second]]);
  });
});

describe("they are found", () => {
  const both = (own) => runAll([failsAfter(1, first), failsToRollBack(second)], own);

  test.each([
    ["below a linked token", () => both(link(token).token)],
    ["with no token", () => both()],
    ["with another token", () => both(CancellationToken.create().token)],
    ["with no token, inside another helper", () => runAll([() => both(), untilCancelled], token)],
    ["through a cache", () => new kit.PromiseCache().get(1, both, token)],
    ["once the token has been cancelled", () => both(token).finally(cancel)],
    [
      "on the cancellation that carries the first",
      () => timed((own) => both(own).finally(cancel))(token),
    ],
  ])("%s", async (_where, start) => {
    expect(await reportOf(start())).toEqual([first, second]);
  });

  test.each([
    ["a wrapper", () => both(token).catch((cause) => Promise.reject(wrap(cause)))],
    ["runAny's aggregate", () => kit.runAny([both], token)],
  ])("behind %s", async (_where, start) => {
    expect((await reportOf(start())).slice(1)).toEqual([second]);
  });
});

test("a failure beside the first in an aggregate is not taken for a wrapper of it", async () => {
  const aggregate = new AggregateError([first, second], "", { cause: first });
  expect(await reportOf(runAll([failsAfter(1, first), failsAfter(2, aggregate)], token))).toEqual([
    first,
    aggregate,
  ]);
});

test.each([0, 5])("callers who share an error, %d ms apart, get only their own", async (apart) => {
  const callers = [second, undefined, third].map((own, index) => {
    const caller = link(token).token;
    const tasks = [
      failsAfter(1 + index * apart, first),
      own ? failsToRollBack(own) : untilCancelled,
    ];
    return { caller, ended: rejectionOf(runAll(tasks, caller)) };
  });
  await jest.runAllTimersAsync();
  expect(callers.reverse().map(({ caller }) => failuresOf(first, caller))).toEqual([
    [first, third],
    [first],
    [first, second],
  ]);
});

test("an error that is thrown again has only the failures of the last time", async () => {
  for (const later of [second, third])
    await runOut(runAll([failsToRollBack(later), throwing(first)], token));
  expect(failuresOf(first, token)).toEqual([first, third]);
});

describe("after group.cancel()", () => {
  const stopping = (task) =>
    runOut(
      withTaskGroup(
        async (group) => (group.spawn(task), await delay(50), group.cancel(), "value"),
        token,
      ),
    );

  test.each([
    ["bare", (task) => task],
    ["under runWithTimeout", timed],
    ["under poll", (task) => (own) => poll(task, { interval: 5 }, own)],
    ["under runAll", (task) => (own) => runAll([task], own)],
  ])("a cleanup that fails %s fails the group", async (_how, around) => {
    expect((await stopping(around(failsToRollBack(first)))).error).toBe(first);
  });

  test.each([
    ["retry", (own) => kit.retry(throwing(first), { attempts: 9 }, own)],
    [
      "retry of two tasks",
      (own) =>
        kit.retry(
          (each) => runAll([failsAfter(1, first), failsAfter(1, second)], each),
          { attempts: 9 },
          own,
        ),
    ],
    [
      "retry of a timeout",
      (own) =>
        kit.retry((each) => runWithTimeout(1, failsToRollBack(first), each), { attempts: 9 }, own),
    ],
    [
      "withFallback",
      (own) => kit.withFallback(throwing(first), (_, each) => untilCancelled(each), own),
    ],
    ["runAny", (own) => kit.runAny([throwing(first), untilCancelled], own)],
  ])("what %s was recovering from does not", async (_name, task) => {
    expect((await stopping(task)).value).toBe("value");
  });
});

describe("the source of mapConcurrent", () => {
  const map = (items, task = untilCancelled) =>
    mapConcurrent(items, (_, own) => task(own), { concurrency: 2 }, token);
  function* items() {
    try {
      for (;;) yield 1;
    } finally {
      throwing(second)();
    }
  }
  async function* asyncItems(wait) {
    try {
      for (;;) yield await wait?.(token);
    } finally {
      await (wait ?? delay(5));
      throwing(second)();
    }
  }

  test.each([
    ["a generator", items],
    ["an async generator", () => asyncItems()],
    ["one that is waiting on the token", () => asyncItems(untilCancelled)],
  ])("%s that fails to close is carried by the cancellation", async (_name, open) => {
    setTimeout(cancel, 10);
    expect(await reportOf(map(open()))).toEqual([second]);
  });

  test.each([items, () => asyncItems()])("that failure follows a call's", async (open) => {
    expect(await reportOf(map(open(), failsAfter(1, first)))).toEqual([first, second]);
  });

  test.each([
    ["a generator", () => asyncItems(never)],
    ["a Node stream", () => new Readable({ read() {} })],
    ["a web stream that never confirms", () => new ReadableStream({ pull: never, cancel: never })],
  ])("%s that has stalled is not waited for, and gives no failure", async (_name, open) => {
    setTimeout(cancel, 10);
    const { status, error } = await runOut(map(open()));
    expect([status, failuresOf(error, token)]).toEqual(["rejected", []]);
  });
});

test("Promise.any of cancelled waits is quiet, but not what they carry", async () => {
  const waits = Promise.any([untilCancelled(token), timed(failsToRollBack(first))(token)]);
  cancel();
  expect(await reportOf(waits)).toEqual([first]);
});

test("an error that cannot be read does not stop a later one from being found", async () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const report = await reportOf(runAll([failsAfter(1, proxy), failsToRollBack(second)], token));
  expect([report[0] === proxy, report.slice(1)]).toEqual([true, [second]]);
});

describe.each([
  ["as it is", (error) => error],
  ["wrapped", wrap],
])("one list of failures that many tasks throw %s is read a few times in all", (_how, wrapper) => {
  test.each([
    ["runAll", (tasks) => runAll(tasks, token), () => cancel()],
    [
      "a group that is stopped",
      (tasks) =>
        withTaskGroup((group) => (tasks.forEach((task) => group.spawn(task)), group.cancel())),
      () => {},
    ],
  ])("by %s", async (_name, run, stop) => {
    let reads = 0;
    const failures = Array.from({ length: 300 }, (_, index) => new Error(`${index}`));
    const suppressed = new Proxy(failures, { get: (list, key) => (reads++, list[key]) });
    const task = (own) =>
      untilCancelled(own).catch((cause) =>
        Promise.reject(wrapper(Object.assign(new kit.CancellationError(cause), { suppressed }))),
      );
    const ended = run(failures.map(() => task));
    stop();
    expect(await reportOf(ended)).toEqual(failures);
    expect(reads).toBeLessThan(300 * 10);
  });
});
