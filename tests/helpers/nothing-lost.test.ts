// A cancellation costs no finished result and no real error.

import { types } from "node:util";
import * as kit from "cancelkit";
import { blockFor, deferred, never, rejectionOf, runOut, throwing } from "../support/async";
import { turn, useVirtualTime, watch } from "../support/async";

const { CancellationToken, delay, isCancellationOf, retry, runAll, runWithTimeout } = kit;
const [failure, rollbackFailed] = [new Error("failed"), new Error("rollback failed")];
const untilCancelled = (token) => delay(Infinity, token);
const failsToRollBack = (token) => untilCancelled(token).finally(throwing(rollbackFailed));
beforeEach(() => useVirtualTime());

describe("runWithTimeout", () => {
  test("what is granted is delivered or released, wherever the cancellation lands", async () => {
    const outcomes = new Set();
    for (let microtasks = 0; microtasks < 8; microtasks++) {
      const [{ token, cancel }, grant, log] = [CancellationToken.create(), deferred(), []];
      const acquire = (own) => own.racePromise(grant.promise, () => log.push("released"));
      watch(runWithTimeout(1000, acquire, token).then(() => log.push("delivered")));
      grant.resolve();
      for (let left = microtasks; left > 0; left--) await null;
      cancel();
      await turn();
      outcomes.add(log.join());
    }
    expect(outcomes).toEqual(new Set(["released", "delivered"]));
  });

  test("a job that blocks past its deadline commits once under retry", async () => {
    const job = jest.fn(() => (blockFor(60), "committed"));
    expect(await retry((own) => runWithTimeout(50, job, own), { attempts: 3 })).toBe("committed");
    expect([job.mock.calls.length, jest.getTimerCount()]).toEqual([1, 0]);
  });

  test("a limiter's slot is held until the cleanup is over", async () => {
    const limiter = new kit.Limiter(1);
    const tidy = (own) => untilCancelled(own).finally(() => delay(5));
    const first = watch(limiter.run((own) => runWithTimeout(10, tidy, own)));
    expect((await runOut(limiter.run(() => performance.now()))).value).toBe(15);
    expect(first.error).toBeInstanceOf(kit.TimeoutError);
  });

  test("a failure after the deadline is the TimeoutError, and is carried by it", async () => {
    const { error } = await runOut(runWithTimeout(10, failsToRollBack));
    expect(error).toBeInstanceOf(kit.TimeoutError);
    expect([error.message, error.suppressed]).toEqual(["Timed out after 10 ms", [rollbackFailed]]);
  });

  test("with no time at all starts nothing", async () => {
    const task = jest.fn();
    await expect(runWithTimeout(0, task)).rejects.toBeInstanceOf(kit.TimeoutError);
    expect(task).not.toHaveBeenCalled();
  });
});

describe("suppressed", () => {
  const within = async (ms, run) => {
    const token = CancellationToken.timeout(ms);
    return { token, ...(await runOut(run(token))) };
  };

  test("is absent, and the error the token's own, when there is nothing to carry", async () => {
    const wrapped = (own) =>
      untilCancelled(own).catch((cause) => {
        throw Object.assign(new Error("Aborted", { cause }), { name: "AbortError" });
      });
    const { token, error } = await within(5, (own) => runAll([untilCancelled, wrapped], own));
    expect(error).toBe(token.reason);
    expect(error).not.toHaveProperty("suppressed");
  });

  test("gathers the failures of every task and layer, a lower timeout among them", async () => {
    const slowCleanup = (own) => untilCancelled(own).finally(() => kit.withTimeout(1, never()));
    const inner = (own) => runWithTimeout(100, failsToRollBack, own);
    const { token, error } = await within(5, (own) => runAll([inner, slowCleanup], own));
    expect(error.suppressed.map(({ message }) => message)).toEqual([
      "rollback failed",
      "Timed out after 1 ms",
    ]);
    expect([isCancellationOf(error, token), token.reason.suppressed]).toEqual([true, undefined]);
  });

  test("is on a real error of the same class, even if the token's is frozen", async () => {
    class Shutdown extends kit.CancellationError {
      constructor(signal) {
        super(`Got ${signal}`);
      }
    }
    const [{ token, cancel }, reason] = [CancellationToken.create(), new Shutdown("SIGTERM")];
    const result = rejectionOf(runAll([failsToRollBack], token));
    cancel(Object.freeze(reason));
    const error = await result;
    expect([error.constructor, types.isNativeError(error)]).toEqual([Shutdown, true]);
    expect(error).toMatchObject({ message: "Got SIGTERM", suppressed: [rollbackFailed] });
    expect(error.stack).toBe(reason.stack);
  });

  test("is also the error's `errors`, which is not enumerable", async () => {
    const { error } = await runOut(runWithTimeout(10, failsToRollBack));
    expect(error.errors).toBe(error.suppressed);
    expect(Object.keys(error)).not.toContain("errors");
  });

  /** What a helper throws when `reason` cancels it and a rollback fails. */
  function carriedBy(reason, task = failsToRollBack) {
    const { token, cancel } = CancellationToken.create();
    const result = rejectionOf(runAll([task], token));
    cancel(reason);
    return result;
  }

  test("leaves `errors` free to be set", async () => {
    const error = await carriedBy("why");
    error.errors = [failure];
    expect([error.errors, error.suppressed]).toEqual([[failure], [rollbackFailed]]);
  });

  test.each([
    class Field extends kit.CancellationError {
      errors = ["mine"];
    },
    class Getter extends kit.CancellationError {
      get errors() {
        return ["mine"];
      }
    },
  ])("gives way to the reason's own `errors`: %p", async (Reason) => {
    const error = await carriedBy(new Reason());
    expect([error.errors, error.suppressed]).toEqual([["mine"], [rollbackFailed]]);
  });

  test("brings `errors` up to date if the reason already carried failures", async () => {
    const task = (token) => untilCancelled(token).finally(throwing(failure));
    const error = await carriedBy(await carriedBy("why"), task);
    expect(error.errors).toEqual([rollbackFailed, failure]);
    expect(error.errors).toBe(error.suppressed);
  });

  test("is on an error whose methods do not write to the token's", async () => {
    class Stop extends kit.CancellationError {
      markHandled() {
        this.isHandled = true;
      }
    }
    const reason = new Stop();
    const error = await carriedBy(reason);
    error.markHandled();
    expect([error.isHandled, reason.isHandled]).toEqual([true, undefined]);
  });

  test("is on an error that has the reason's own properties, and nothing of its private state", async () => {
    class Stop extends kit.CancellationError {
      #secret;
      user = "Ada";
      toJSON() {
        return [this.user, #secret in this, this.suppressed.length];
      }
    }
    expect(JSON.stringify(await carriedBy(new Stop()))).toBe('["Ada",false,1]');
  });

  test.each([
    ["retry", (task, signal) => retry(task, { attempts: 2 }, signal)],
    ["runWithTimeout", (task, signal) => runWithTimeout(100, task, signal)],
  ])("of %s does not have the reason of the caller's signal", async (_name, run) => {
    const controller = new AbortController();
    const task = () => (controller.abort(failure), controller.signal.throwIfAborted());
    const error = await rejectionOf(run(task, controller.signal));
    expect([error.reason, error.suppressed]).toEqual([failure, undefined]);
  });

  test.each([
    ["a wait", () => {}, {}],
    ["the next attempt", untilCancelled, { delay: 1 }],
    ["onRetry", () => {}, { onRetry: () => delay(1000) }],
  ])("has retry's last failure when the deadline passes in %s", async (_where, next, options) => {
    const rounds = [throwing(failure), next];
    const { token, error } = await within(50, (own) =>
      retry((own) => rounds.shift()(own), { attempts: 9, ...options }, own),
    );
    expect([isCancellationOf(error, token), error.suppressed]).toEqual([true, [failure]]);
  });

  test("has a call that the other side cancelled while the token was live", async () => {
    const answer = { code: -32800 };
    const { error } = await within(50, (own) => retry(throwing(answer), { attempts: 2 }, own));
    expect(error.suppressed).toEqual([answer]);
  });

  test("has what the halves of a SuppressedError carried", async () => {
    const task = (own) =>
      runAll([failsToRollBack], own).catch((suppressed) =>
        Promise.reject({ name: "SuppressedError", error: own.signal.reason, suppressed }),
      );
    expect((await carriedBy("why", task)).suppressed).toEqual([rollbackFailed]);
  });

  test("has an MCP call that timed out in the token's own words while it was live", async () => {
    const answer = { code: -32001, message: "TimeoutError: Timed out after 50 ms" };
    const { error } = await within(50, (own) => retry(throwing(answer), { attempts: 2 }, own));
    expect(error.suppressed).toEqual([answer]);
  });

  test("has the failure that a cancelled fallback was to mend", async () => {
    const fallback = (_error, own) => untilCancelled(own);
    const { error } = await within(5, (own) => kit.withFallback(throwing(failure), fallback, own));
    expect(error.suppressed).toEqual([failure]);
  });
});

describe("the token of a task that has finished", () => {
  const [finished, deaf] = [(own) => own, () => delay(20)];

  test.each([
    ["runAll", runAll, (result) => result],
    ["runAllSettled", kit.runAllSettled, ({ value }) => value],
  ])("is not cancelled if %s delivers its result", async (_name, run, valueOf) => {
    const { value } = await runOut(run([finished, deaf], CancellationToken.timeout(5)));
    expect(valueOf(value[0]).isCancellationRequested).toBe(false);
  });

  test.each([
    ["runAll", (task) => runAll([task])],
    ["a cache", (task) => new kit.PromiseCache().get("key", task)],
  ])("can no longer be cancelled once %s has settled", async (_name, run) => {
    let given;
    await run((own) => void (given = own).onCancellationRequested(() => {}));
    expect(given.canBeCancelled).toBe(false);
  });

  test.each([
    ["another task fails", () => delay(1).then(throwing(failure))],
    ["the caller cancels", untilCancelled],
  ])("is cancelled by runAll if %s", async (_why, other) => {
    let given;
    const tasks = [(own) => (given = own), other];
    const { error } = await runOut(runAll(tasks, CancellationToken.timeout(5)));
    expect(given.reason).toBe(error);
  });

  test.each([
    ["runAll", (task, token) => runAll([task, untilCancelled], token)],
    [
      "cancelOn",
      (task, token) => kit.CancellablePromise.run((own) => (task(own), never())).cancelOn(token),
    ],
  ])("has the caller's own cancellation when %s passes that on", async (_name, run) => {
    const [{ token, cancel }, heard] = [CancellationToken.create(), []];
    const task = (own) =>
      own.onCancellationRequested((reason) =>
        heard.push(reason, isCancellationOf(own.signal.reason, token)),
      );
    const result = rejectionOf(run(task, token));
    await turn();
    cancel("why");
    await result;
    expect(heard).toEqual(["why", true]);
  });
});

describe("after group.cancel()", () => {
  const endingWith = (end) =>
    runOut(
      kit.withTaskGroup((group) => {
        group.spawn((own) => untilCancelled(own).catch(end));
        group.cancel();
        return "value";
      }),
    );

  test("a cleanup that times out fails the group", async () => {
    const { error } = await endingWith(() => kit.withTimeout(10, never()));
    expect(error.message).toBe("Timed out after 10 ms");
  });

  test("a language server's answer that the request was cancelled does not", async () => {
    expect((await endingWith(throwing({ code: -32800 }))).value).toBe("value");
  });

  test.each([
    { code: 1, details: "disk full" },
    { code: 1, details: "disk full", metadata: {}, message: "Command failed" },
    { code: 1, details: "disk full", message: "1 CANCELLED: disk full" },
    { code: "ECONNRESET", message: "aborted", syscall: "read" },
    { code: "ECONNRESET", message: "aborted by the administrator" },
    { code: "40001", message: "aborted" },
  ])("a failure that only resembles a cancellation fails the group: %j", async (lookAlike) => {
    expect((await endingWith(throwing(lookAlike))).error).toBe(lookAlike);
  });

  test("an error that wraps the group's cancellation does not", async () => {
    const wrap = (cause) => Promise.reject(new Error("The query failed", { cause }));
    expect((await endingWith(wrap)).value).toBe("value");
  });
});

test("a cancelled combinator reports the timeout of an input's cleanup", async () => {
  const { promise } = kit.CancellablePromise.withResolvers();
  const all = kit.CancellablePromise.all([promise.finally(() => kit.withTimeout(10, never()))]);
  all.cancel();
  expect((await runOut(all)).error.message).toBe("Timed out after 10 ms");
});

test("a failure that is thrown twice is carried once", async () => {
  const { token, cancel } = CancellationToken.create();
  const rethrows = (error) => (cancel(), throwing(error)());
  const { suppressed } = await rejectionOf(kit.withFallback(throwing(failure), rethrows, token));
  expect(suppressed).toEqual([failure]);
});
