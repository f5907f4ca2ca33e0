// What there is to report of an error, and what a cancellation carries on its way out.

import * as kit from "cancelkit";
import { deferred, rejectionOf, throwing, thrownBy, useVirtualTime } from "../support/async";
import { both, cancelled, cycle, errorOf, wrap } from "../support/errors";
import { printed, runScript } from "../support/process";

const { CancellationError, CancellationToken, delay, failuresOf, retry, runAll } = kit;
const { runWithTimeout, TimeoutError } = kit;
const [busy, rollbackFailed] = [new Error("503"), new Error("The rollback failed")];
const CUT_OFF = "aborted";
const untilCancelled = (token) => delay(Infinity, token);
const failsToRollBack = (token) => untilCancelled(token).finally(throwing(rollbackFailed));
const saves = (token) => runWithTimeout(9000, failsToRollBack, token);
beforeEach(() => useVirtualTime());

/** Cancels `task` after `ms`, and gives what its error carries and what there is to report. */
async function stop(task, ms = 50) {
  const { token, cancel } = CancellationToken.create();
  const ended = rejectionOf(task(token));
  await jest.advanceTimersByTimeAsync(ms);
  cancel("Stop");
  await jest.runAllTimersAsync();
  const error = await ended;
  return { suppressed: error.suppressed, failures: failuresOf(error, token) };
}

/** A task that is each of these in turn. */
const inTurn =
  (...tasks) =>
  (token) =>
    tasks.shift()(token);

describe("failuresOf", () => {
  test("gives nothing for a plain cancellation, of a token of any kind", () => {
    const [token, signal] = [cancelled("why"), AbortSignal.abort("why")];
    const editor = { isCancellationRequested: true, onCancellationRequested() {} };
    expect(failuresOf(errorOf(token), token)).toEqual([]);
    expect(failuresOf(wrap(errorOf(token)), token.signal)).toEqual([]);
    expect(failuresOf(signal.reason, signal)).toEqual([]);
    expect(failuresOf(errorOf(CancellationToken.from(editor)), editor)).toEqual([]);
  });

  test.each([
    ["a failure", () => [busy, cancelled()]],
    ["an abort while the token is live", () => [AbortSignal.abort().reason, undefined]],
    ["another token's cancellation", () => [errorOf(cancelled()), cancelled()]],
    ["an inner timeout", () => [new TimeoutError(), cancelled()]],
    ["the platform's timeout", () => [new DOMException("late", "TimeoutError"), cancelled()]],
    ["the token's own timeout", (token = CancellationToken.timeout(0)) => [errorOf(token), token]],
    ["an abort under a timeout", () => [AbortSignal.abort().reason, CancellationToken.timeout(0)]],
    ["a cycle of causes", () => [cycle(), cancelled()]],
    ...[undefined, null, 0, "text", Symbol("odd"), 1n].map((value) => [
      `the primitive ${String(value)}`,
      () => [value, cancelled()],
    ]),
    [
      "an error that cannot be read",
      ({ proxy, revoke } = Proxy.revocable({}, {})) => (revoke(), [proxy, cancelled()]),
    ],
  ])("gives the error itself for %s", (_name, make) => {
    const [error, token] = make();
    const failures = failuresOf(error, token);
    expect([failures.length, failures[0] === error]).toEqual([1, true]);
  });

  test("gives what the cancellation carries, in a new array each time", async () => {
    const { token, cancel } = CancellationToken.create();
    const ended = rejectionOf(saves(token));
    cancel();
    const error = await ended;
    failuresOf(error, token).pop();
    expect(failuresOf(error, token)).toEqual([rollbackFailed]);
    expect(failuresOf(both(error, wrap(error)), token)).toEqual([rollbackFailed]);
  });

  test("takes no notice of a `suppressed` that is not a list", () => {
    const token = cancelled();
    const error = Object.assign(new CancellationError(errorOf(token)), { suppressed: true });
    expect(failuresOf(error, token)).toEqual([]);
  });

  test("names a wrong token", () => {
    expect(thrownBy(() => failuresOf(busy, new AbortController())).message).toMatch(
      /^token must be .* but got a controller/,
    );
  });

  test("reads another copy's errors", async () => {
    const script = `
      const other = (await import("node:module")).createRequire(process.cwd() + "/")("cancelkit");
      const { token, cancel } = other.CancellationToken.create();
      const ended = other.runAll([
        (own) => retry(() => Promise.reject("retried"), { attempts: 2, delay: 9000 }, own),
        (own) => delay(9000, own).finally(() => Promise.reject("rollback")),
      ], token).catch((error) => error);
      await delay(5);
      cancel();
      const error = await ended;
      console.log([error.suppressed.toSorted(), failuresOf(error, token), other.failuresOf(error, token)].join(" "));`;
    expect(await runScript(script)).toEqual(printed("retried,rollback rollback rollback"));
  });
});

describe("a failure behind a wrapped cancellation", () => {
  class SaveCancelled extends CancellationError {}

  describe.each([
    ["once", wrap],
    ["twice", (cause) => wrap(wrap(cause))],
    ["in a subclass of CancellationError", (cause) => new SaveCancelled(cause)],
  ])("%s", (_how, wrapper) => {
    const wrapping = (task) => (token) => task(token).catch((cause) => throwing(wrapper(cause))());

    test("is reported", async () => {
      expect((await stop(wrapping(saves))).failures).toEqual([rollbackFailed]);
    });

    test("is carried on by the next helper", async () => {
      const { suppressed } = await stop((token) => runAll([wrapping(saves)], token));
      expect(suppressed).toEqual([rollbackFailed]);
    });

    test("is quiet if there is none", async () => {
      const found = await stop((token) => runAll([wrapping(untilCancelled)], token));
      expect(found).toEqual({ suppressed: undefined, failures: [] });
    });
  });

  test("is not one that the token's reason carried before", async () => {
    const earlier = rejectionOf(runWithTimeout(5, failsToRollBack));
    await jest.advanceTimersByTimeAsync(5);
    const token = cancelled(wrap(await earlier));
    expect(failuresOf(errorOf(token), token)).toEqual([]);
  });
});

describe("retry's last error", () => {
  const retrying = (task, options) => (token) =>
    retry(task, { attempts: 3, delay: 100, ...options }, token);

  test.each([
    ["in the wait", () => retrying(throwing(busy))],
    ["in onRetry", () => retrying(throwing(busy), { onRetry: () => delay(100) })],
    [
      "in onRetry, with no wait",
      () => retrying(throwing(busy), { onRetry: () => delay(100), delay: 0 }),
    ],
    [
      "in a healthy next attempt",
      () => retrying(inTurn(throwing(busy), untilCancelled), { delay: 0 }),
    ],
    ["below other helpers", () => (token) => runAll([retrying(retrying(throwing(busy)))], token)],
  ])("is carried but not reported, if Stop comes %s", async (_when, make) => {
    expect(await stop(make())).toEqual({ suppressed: [busy], failures: [] });
  });

  test.each([
    ["came after Stop", () => retrying(() => delay(100).then(throwing(busy)))],
    [
      "was still before shouldRetry",
      () => retrying(throwing(busy), { shouldRetry: () => delay(100).then(() => true) }),
    ],
    [
      "also fails the next attempt's cleanup",
      () =>
        retrying(
          inTurn(throwing(busy), (token) => untilCancelled(token).finally(throwing(busy))),
          { delay: 0 },
        ),
    ],
    [
      "also fails another task's cleanup",
      () => (token) =>
        runAll(
          [retrying(throwing(busy)), (own) => untilCancelled(own).finally(throwing(busy))],
          token,
        ),
    ],
  ])("is reported if it %s", async (_when, make) => {
    expect(await stop(make())).toEqual({ suppressed: [busy], failures: [busy] });
  });

  test("is reported if it fails a cleanup later, under another token", async () => {
    await stop(retrying(throwing(busy)));
    const cleansUp = (token) => untilCancelled(token).finally(throwing(busy));
    expect((await stop((token) => runAll([cleansUp], token))).failures).toEqual([busy]);
  });

  test.each([
    ["as it is", (error) => error],
    ["wrapped", wrap],
  ])("is left out if it is a timeout %s, but not its failed rollback", async (_how, wrapper) => {
    const attempt = (token) =>
      runWithTimeout(5, failsToRollBack, token).catch((error) => throwing(wrapper(error))());
    expect((await stop(retrying(attempt))).failures).toEqual([rollbackFailed]);
  });

  test("does not hide a failure of onRetry", async () => {
    const { token, cancel } = CancellationToken.create();
    const gate = deferred();
    const ended = rejectionOf(retrying(throwing(busy), { onRetry: () => gate.promise })(token));
    cancel();
    gate.reject(rollbackFailed);
    expect(failuresOf(await ended, token)).toEqual([rollbackFailed]);
  });

  test.each([
    [
      "withFallback",
      (token) => kit.withFallback(throwing(busy), (_, own) => untilCancelled(own), token),
    ],
    ["runAny", (token) => kit.runAny([throwing(busy), untilCancelled], token)],
  ])("is like what %s was recovering from", async (_name, task) => {
    expect(await stop(task)).toEqual({ suppressed: [busy], failures: [] });
  });

  test.each([
    ["withFallback", (token) => kit.withFallback(failsToRollBack, String, token)],
    [
      "its fallback",
      (token) => kit.withFallback(throwing(busy), (_, own) => failsToRollBack(own), token),
    ],
    ["runAny", (token) => kit.runAny([throwing(busy), failsToRollBack], token)],
  ])("is not like a failure after Stop in %s", async (_name, task) => {
    expect((await stop(task)).failures).toEqual([rollbackFailed]);
  });
});

test.each([
  ["no token", [CUT_OFF], (download, token) => new kit.Limiter(1).run(() => download(token))],
  ["no token", [CUT_OFF], (download, token) => kit.withTimeout(9000, download(token))],
  ["the token", [], (download, token) => new kit.Limiter(1).run(download, token)],
])("under a helper that has %s, a cut-off gives %j", async (_name, expected, use) => {
  const cutOff = Object.assign(new Error(CUT_OFF), { code: "ECONNRESET" });
  const download = (token) => untilCancelled(token).catch(throwing(cutOff));
  const { failures } = await stop((token) => use(download, token));
  expect(failures.map(({ message }) => message)).toEqual(expected);
});
