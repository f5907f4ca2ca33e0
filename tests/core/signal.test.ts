// A linked token's signal, which listens to that token only while something listens to it.

import { getEventListeners } from "node:events";
import { inspect, transferableAbortSignal } from "node:util";
import { CancellationToken, CancellationTokenSource } from "cancelkit";
import { thrownBy, turn, useVirtualTime } from "../support/async";
import { errorOf } from "../support/errors";
import { printed, runScript } from "../support/process";
import { editorSource, link, listenersOn } from "../support/tokens";

let app;
beforeEach(() => (app = new CancellationTokenSource()));

describe.each([
  ["a race", (token) => CancellationToken.race(token)],
  ["an all", (token) => CancellationToken.all(token)],
  ["a linked source", (token) => link(token).token],
])("the signal of %s", (_name, below) => {
  test("is on its parent only while it has an abort listener", () => {
    const [{ signal }, counts] = [below(app.token), []];
    for (const step of [
      () => signal.aborted,
      () => signal.addEventListener("other", String),
      () => signal.addEventListener("abort", String),
      () => (signal.onabort = String),
      () => signal.removeEventListener("abort", String),
      () => (signal.onabort = null),
    ]) {
      step();
      counts.push(listenersOn(app.token));
    }
    expect(counts).toEqual([0, 0, 1, 1, 1, 0]);
  });

  test.each([
    ["aborted", (signal) => signal.aborted && signal.reason],
    ["reason", (signal) => signal.reason],
    ["throwIfAborted", (signal) => thrownBy(() => signal.throwIfAborted())],
    ["AbortSignal.any", (signal) => AbortSignal.any([signal]).reason],
    ["a Request", (signal) => new Request("http://127.0.0.1/", { signal }).signal.reason],
    ["inspect", (signal) => inspect(signal) === "AbortSignal { aborted: true }" && signal.reason],
  ])("shows a cancellation that nobody listened for to %s", (_look, look) => {
    const token = below(app.token);
    const { signal } = token;
    app.cancel();
    expect(look(signal)).toBe(errorOf(token));
  });

  test("does not call a listener that comes after the cancellation", async () => {
    const [{ signal }, listener] = [below(app.token), jest.fn()];
    app.cancel();
    signal.addEventListener("abort", listener);
    expect(signal.aborted).toBe(true);
    await turn();
    expect(listener).not.toHaveBeenCalled();
  });
});

test("it is a real signal, and leads back to its token", () => {
  const token = CancellationToken.race(app.token);
  const { signal } = token;
  expect([signal instanceof AbortSignal, signal.constructor, `${signal}`]).toEqual([
    true,
    AbortSignal,
    "[object AbortSignal]",
  ]);
  expect([CancellationToken.from(signal), transferableAbortSignal(signal).aborted]).toEqual([
    token,
    false,
  ]);
});

test("its listeners run before the token's, although they came later", () => {
  const [token, log] = [CancellationToken.race(app.token), []];
  const { signal } = token;
  token.onCancellationRequested(() => log.push("token"));
  signal.addEventListener("abort", () => log.push("signal"));
  app.cancel();
  expect(log).toEqual(["signal", "token"]);
});

test("a cancellation between a check and the listener that follows it is heard", async () => {
  const [editor, listener] = [editorSource(), jest.fn()];
  const { signal } = CancellationToken.from(editor.token);
  expect(signal.aborted).toBe(false);
  // As another thread does through shared memory, ahead of its message.
  editor.token.isCancellationRequested = true;
  expect(signal.aborted).toBe(false);
  signal.addEventListener("abort", listener);
  await turn().then(editor.cancel);
  expect(listener).toHaveBeenCalledTimes(1);
});

test("a look leaves nothing on a foreign signal", async () => {
  const { signal: foreign } = new AbortController();
  expect(CancellationToken.from(foreign).signal.aborted).toBe(false);
  await turn();
  expect(getEventListeners(foreign, "abort")).toEqual([]);
});

test("AbortSignal.any keeps it on its parent, until it is disposed", () => {
  const source = link(app.token);
  AbortSignal.any([source.token.signal]);
  expect(listenersOn(app.token)).toBe(1);
  source.dispose();
  expect([source.token.signal.aborted, listenersOn(app.token)]).toEqual([false, 0]);
});

test.each(
  [
    ["inherited", () => (app.cancelAfter(100), link(app.token).token.signal)],
    ["its own", (source = link(app.token)) => (source.cancelAfter(100), source.token.signal)],
    [
      "set later",
      (source = link(app.token), { signal } = source.token) => (source.cancelAfter(100), signal),
    ],
  ].map(([name, make]) => ({ name, make })),
)("runAllTimers passes a timeout that is $name", ({ make }) => {
  useVirtualTime();
  const signal = make();
  jest.runAllTimers();
  expect(signal.reason.name).toBe("TimeoutError");
});

test.each([
  ["is missing", "delete AbortSignal.any"],
  ["no longer shows itself", "AbortSignal.any = () => new AbortController().signal"],
])("where AbortSignal.any %s, every signal is held", async (_name, change) => {
  const script = `${change};
    const { token, cancel } = CancellationToken.create(), { signal } = CancellationToken.race(token);
    console.log(inspectToken(token).listeners, Object.getPrototypeOf(signal) === AbortSignal.prototype);
    cancel();
    console.log(signal.aborted);`;
  expect(await runScript(script)).toEqual(printed("1 true\ntrue"));
});
