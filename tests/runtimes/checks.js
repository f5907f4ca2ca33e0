// Checks of the main entry that use nothing but the web platform, for every runtime and browsers.

export function expectEqual(actual, expected) {
  const [left, right] = [JSON.stringify(actual), JSON.stringify(expected)];
  if (left !== right) throw new Error(`Expected ${right}, but got ${left}`);
}

const errorOf = (promise) =>
  promise.then(
    () => ({ name: "no error" }),
    (error) => error,
  );
const never = () => new Promise(() => {});

/**
 * Throws at the first check that fails, and gives their number. `slowUrl` must be slow to answer.
 * `except` names the checks that need something which the platform does not have.
 */
export async function runChecks(kit, slowUrl, except = []) {
  const { CancellablePromise, CancellationToken, CancellationTokenSource, TimeoutError } = kit;
  const checks = {
    "links carry the first reason, and listeners run parents first"() {
      const [parent, log] = [new CancellationTokenSource(), []];
      const child = CancellationTokenSource.createLinkedTokenSource(parent.token);
      child.token.onCancellationRequested((reason) => log.push(`child ${reason}`));
      parent.token.onCancellationRequested(() => log.push(`parent ${child.token.reason}`));
      const dispose = Symbol.dispose ?? Symbol.for("Symbol.dispose");
      parent.token.onCancellationRequested(() => log.push("unregistered"))[dispose]();
      parent.cancel("first");
      child.cancel("second");
      expectEqual(log, ["parent first", "child first"]);
    },
    "a loop that never yields sees a deadline"() {
      const token = CancellationToken.race(CancellationToken.timeout(5));
      for (const end = Date.now() + 5000; !token.isCancellationRequested && Date.now() < end;);
      expectEqual(token.reason instanceof TimeoutError, true);
    },
    async "a timeout above 2^31 ms does not fire at once"() {
      expectEqual(
        await kit.withTimeout(
          2 ** 32,
          kit.delay(20).then(() => "done"),
        ),
        "done",
      );
    },
    async "fetch stops for our signal"() {
      const get = (token) => fetch(slowUrl, { signal: token.signal });
      expectEqual((await errorOf(get(CancellationToken.timeout(20)))).name, "TimeoutError");
    },
    async "a fetch that drops the reason is still our timeout"() {
      const get = (token) => fetch(slowUrl, { signal: token.signal });
      const token = CancellationToken.timeout(20);
      expectEqual(kit.isCancellationOf(await errorOf(get(token)), token), true);
      const error = await errorOf(kit.runWithTimeout(20, get));
      expectEqual([error instanceof TimeoutError, error.suppressed], [true, undefined]);
    },
    async "the platform's signals are tokens"() {
      const error = await errorOf(kit.delay(5000, AbortSignal.timeout(5)));
      expectEqual([error instanceof TimeoutError, kit.isCancellation(error.reason)], [true, true]);
      expectEqual(kit.isCancellation(AbortSignal.abort().reason), true);
    },
    "many listeners on our signal all run"() {
      const { token, cancel } = CancellationToken.create();
      let calls = 0;
      for (let i = 0; i < 100; i++) token.signal.addEventListener("abort", () => calls++);
      cancel();
      expectEqual(calls, 100);
    },
    async "races leave no listener, on a frozen promise too"() {
      const { token } = CancellationToken.create();
      expectEqual(await token.racePromise(Object.freeze(Promise.resolve(1))), 1);
      expectEqual((await errorOf(kit.withTimeout(5, never(), token))).name, "TimeoutError");
      expectEqual(kit.inspectToken(token).listeners, 0);
    },
    async "onLate does not get a frozen promise's value that another race received"() {
      const [promise, late] = [Object.freeze(kit.delay(1)), []];
      await errorOf(CancellationToken.Cancelled.racePromise(promise, () => late.push("closed")));
      await CancellationToken.None.racePromise(promise);
      await kit.delay(1);
      expectEqual(late, []);
    },
    "a chain 20,000 deep is cancelled"() {
      const root = CancellationToken.create();
      let [token, calls] = [root.token, 0];
      for (let i = 0; i < 20_000; i++) token = CancellationToken.race(token);
      token.onCancellationRequested(() => calls++);
      root.cancel();
      expectEqual(calls, 1);
    },
    async "a stalled ReadableStream is closed"() {
      let closes = 0;
      const stream = new ReadableStream({ pull: never, cancel: () => void closes++ });
      const { done } = await kit.takeUntilCancelled(stream, CancellationToken.timeout(5)).next();
      expectEqual([done, closes, stream.locked], [true, 1, false]);
    },
    async "errors are gathered, and keep their causes"() {
      const { promise, token } = CancellablePromise.withResolvers();
      const fail = () => Promise.reject("failed");
      token.onCancellationRequested(() => JSON.parse("{"));
      const errors = [
        await errorOf(kit.runAny([fail])),
        await errorOf(CancellablePromise.any([fail()])),
        await errorOf(Promise.resolve("why").then((reason) => promise.cancel(reason))),
      ];
      for (const { name, errors: inner } of errors)
        expectEqual([name, inner.length], ["AggregateError", 1]);
      const error = await errorOf(Promise.all([promise]));
      expectEqual([error instanceof kit.CancellationError, error.cause], [true, "why"]);
    },
    async "a failed cleanup is carried by the timeout"() {
      const task = (token) => kit.delay(5000, token).finally(() => Promise.reject("failed"));
      const error = await errorOf(kit.runWithTimeout(20, task));
      expectEqual([error instanceof TimeoutError, error.suppressed], [true, ["failed"]]);
    },
    async "an async generator is iterated, and closed"() {
      const [{ token, cancel }, log] = [CancellationToken.create(), []];
      async function* generate() {
        try {
          for (;;) yield "item";
        } finally {
          log.push("closed");
        }
      }
      for await (const item of kit.takeUntilCancelled(generate(), token)) cancel(log.push(item));
      await kit.delay(5);
      expectEqual(log, ["item", "closed"]);
    },
    async "an idle timeout wakes and closes a stalled generator"() {
      const log = [];
      async function* generate(token) {
        try {
          yield "item";
          await kit.delay(5000, token);
        } finally {
          log.push("closed");
        }
      }
      const loop = async () => {
        for await (const item of kit.withIdleTimeout(20, generate)) log.push(item);
      };
      expectEqual((await errorOf(loop())).name, "TimeoutError");
      await kit.delay(5);
      expectEqual(log, ["item", "closed"]);
    },
    async "a supervisor drains its tasks, and reports a failed cleanup"() {
      const log = [];
      const supervisor = new kit.TaskSupervisor({ onError: (error) => log.push(error) });
      supervisor.spawn((token) => kit.delay(1, token).then(() => log.push("done")));
      supervisor.spawn((token) => kit.delay(5000, token).finally(() => Promise.reject("failed")));
      await supervisor.close({ grace: 50, cleanup: 5000 });
      await supervisor[Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose")]();
      expectEqual(log, ["done", "failed"]);
    },
    async "latest supersedes, and signals are tokens"() {
      const controller = new AbortController();
      const call = kit.latest((ms, token) => kit.delay(ms, token), {}, controller.signal);
      const calls = [call(5000), call(5000)].map(errorOf);
      controller.abort();
      expectEqual((await Promise.all(calls)).map(kit.isCancellation), [true, true]);
    },
    async "helpers compose"() {
      const [limiter, cache] = [new kit.Limiter(1), new kit.PromiseCache()];
      let attempts = 0;
      const flaky = () => (++attempts < 3 ? Promise.reject(new Error("flaky")) : attempts);
      const fill = (token) =>
        kit.retry(() => limiter.run(flaky, token), { attempts: 3, delay: 1 }, token);
      const get = (_item, token) => cache.get("key", fill, token);
      expectEqual(await kit.mapConcurrent([1, 2, 3], get, { concurrency: 2 }), [3, 3, 3]);
    },
    async "a CancellablePromise stops its work, quietly"() {
      const { promise, token } = CancellablePromise.withResolvers();
      const log = [];
      promise.finally(() => log.push("finally")).cancel("why");
      await kit.delay(5);
      expectEqual([log, token.reason, promise instanceof Promise], [["finally"], "why", true]);
    },
  };
  for (const name of except) {
    if (!checks[name]) throw new Error(`There is no check named "${name}"`);
    delete checks[name];
  }
  for (const [name, check] of Object.entries(checks)) {
    try {
      await check();
    } catch (error) {
      throw Object.assign(new Error(`${name}: ${error.message}`), { cause: error });
    }
  }
  return Object.keys(checks).length;
}
