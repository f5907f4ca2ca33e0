// The token is an argument. One that is put in the options instead must not be ignored.

import * as kit from "cancelkit";
import { runOut, useVirtualTime, watch } from "../support/async";
import { editorSource, listenersOn } from "../support/tokens";

const { CancellationToken, CancellationTokenSource, delay } = kit;
const work = (token) => delay(100, token).then(() => "done");
beforeEach(() => useVirtualTime());

describe.each([
  ["retry", (options, token) => kit.retry(work, { attempts: 5, ...options }, token)],
  ["poll", (options, token) => kit.poll(work, { interval: 5, ...options }, token)],
  ["latest", (options, token) => kit.latest(work, options, token)()],
  [
    "mapConcurrent",
    (options, token) =>
      kit
        .mapConcurrent([1], (_item, own) => work(own), { concurrency: 1, ...options }, token)
        .then(String),
  ],
])("%s", (_name, run) => {
  function signalSource() {
    const controller = new AbortController();
    return { token: controller.signal, cancel: (reason) => controller.abort(reason) };
  }

  describe.each(["signal", "token"])("with options.%s", (key) => {
    test.each([
      ["a signal", signalSource],
      ["a token", CancellationToken.create],
      ["an editor's token", editorSource],
    ])("stops for %s", async (_kind, create) => {
      const { token, cancel } = create();
      const states = [undefined, null].map((none) => watch(run({ [key]: token }, none)));
      cancel("why");
      await jest.runAllTimersAsync();
      expect(states.map(({ error }) => error?.reason)).toEqual(["why", "why"]);
    });

    test("ignores any other value", async () => {
      const [source, controller] = [new CancellationTokenSource(0), new AbortController()];
      controller.abort();
      const flags = [{ aborted: true }, { isCancellationRequested: true }];
      for (const value of ["secret", "SIGTERM", 9, null, {}, source, controller, ...flags]) {
        expect((await runOut(run({ [key]: value }))).value).toBe("done");
      }
    });

    test("goes by the argument if there is one", async () => {
      const options = { [key]: CancellationToken.Cancelled };
      expect((await runOut(run(options, CancellationToken.None))).value).toBe("done");
    });
  });

  test.each(["signal", "token"])("with both, stops for the %s and lets go", async (key) => {
    const sources = { signal: signalSource(), token: CancellationToken.create() };
    const outcome = run({ signal: sources.signal.token, token: sources.token.token });
    sources[key].cancel("why");
    expect((await runOut(outcome)).error.reason).toBe("why");
    expect(Object.values(sources).map(({ token }) => listenersOn(token))).toEqual([0, 0]);
  });
});
