import { getEventListeners, getMaxListeners } from "node:events";
import { CancellationToken } from "cancelkit";
import { catchUncaught, throwing, thrownBy, turn, useVirtualTime } from "../support/async";
import { printed, runScript } from "../support/process";
import { editorSource, link } from "../support/tokens";

const { from, create, None } = CancellationToken;

function controllerSource() {
  const controller = new AbortController();
  const count = () => getEventListeners(controller.signal, "abort").length;
  return { token: controller.signal, cancel: (reason) => controller.abort(reason), count };
}

describe.each([
  ["an AbortSignal", controllerSource],
  ["an editor's token", (made = editorSource()) => ({ ...made, count: () => made.listeners.size })],
])("%s", (_name, make) => {
  test("is read live, with no listener on it", () => {
    const foreign = make();
    const child = link(link(foreign.token).token);
    expect([child.isCancellationRequested, foreign.count()]).toEqual([false, 0]);
    foreign.cancel("why");
    child.cancel("later");
    expect(child.token.reason).toBe("why");
  });

  test("gets one listener for all of ours, and only while there are any", () => {
    const foreign = make();
    const registrations = Array.from({ length: 20 }, () =>
      link(foreign.token).token.onCancellationRequested(() => {}),
    );
    expect(foreign.count()).toBe(1);
    for (const unregister of registrations) unregister();
    expect(foreign.count()).toBe(0);
  });

  test("runs our listeners as it is cancelled, and reports their errors as uncaught", () => {
    const [foreign, listener, uncaught] = [make(), jest.fn(), catchUncaught()];
    from(foreign.token).onCancellationRequested(throwing("boom"));
    link(foreign.token).token.onCancellationRequested(listener);
    foreign.cancel("why");
    expect([listener.mock.calls, foreign.count()]).toEqual([[["why"]], 0]);
    expect(uncaught.map((error) => error.errors)).toEqual([["boom"]]);
  });
});

describe("a subscription that throws when it is disposed", () => {
  function brokenSource() {
    const source = editorSource();
    const subscribe = source.token.onCancellationRequested;
    source.token.onCancellationRequested = (listener) => {
      subscribe(listener);
      return { dispose: throwing("broken") };
    };
    return source;
  }

  test("is reported as uncaught, and keeps no listener from hearing", () => {
    const [foreign, listener, uncaught] = [brokenSource(), jest.fn(), catchUncaught()];
    from(foreign.token).onCancellationRequested(listener);
    link(foreign.token).token.onCancellationRequested(listener);
    foreign.cancel("why");
    expect([listener.mock.calls, uncaught]).toEqual([[["why"], ["why"]], ["broken"]]);
    function later() {
      CancellationToken.Cancelled.throwIfCancellationRequested();
    }
    expect(thrownBy(later).stack).toContain("at later");
  });

  test("does not stop the cancellation of a source that is linked to it", () => {
    const [source, listener, uncaught] = [link(brokenSource().token), jest.fn(), catchUncaught()];
    source.token.onCancellationRequested(listener);
    source.cancel("why");
    expect([listener.mock.calls, uncaught]).toEqual([[["why"]], ["broken"]]);
  });
});

test("polling a token with no event keeps no process alive", async () => {
  const script = `CancellationToken.from({ isCancellationRequested: false }).onCancellationRequested(() => {})`;
  expect(await runScript(script)).toEqual(printed(""));
});

test("a faked abort event is ignored, and the real one still heard", () => {
  const [foreign, listener] = [controllerSource(), jest.fn()];
  from(foreign.token).onCancellationRequested(listener);
  foreign.token.dispatchEvent(new Event("abort"));
  expect(listener).not.toHaveBeenCalled();
  foreign.cancel();
  expect(listener).toHaveBeenCalledTimes(1);
});

test("an abort whose event was stopped is delivered after the next read", async () => {
  const [foreign, listener] = [controllerSource(), jest.fn()];
  foreign.token.addEventListener("abort", (event) => event.stopImmediatePropagation());
  const token = from(foreign.token);
  token.onCancellationRequested(listener);
  foreign.cancel();
  expect(token.isCancellationRequested).toBe(true);
  expect(listener).not.toHaveBeenCalled();
  await turn();
  expect(listener).toHaveBeenCalledTimes(1);
});

test("a signal with no reason works", () => {
  const signal = Object.assign(new EventTarget(), { aborted: false });
  const listener = jest.fn();
  from(signal).onCancellationRequested(listener);
  signal.aborted = true;
  signal.dispatchEvent(new Event("abort"));
  expect(listener.mock.calls).toEqual([[undefined]]);
});

test("a token with no event is polled, for listeners too", () => {
  useVirtualTime();
  const foreign = {
    isCancellationRequested: false,
    get onCancellationRequested() {
      throw new Error("Not supported");
    },
  };
  const [listener, unread] = [jest.fn(), link(foreign).token];
  link(foreign).token.onCancellationRequested(listener);
  jest.advanceTimersByTime(100);
  foreign.isCancellationRequested = true;
  jest.advanceTimersByTime(20);
  expect([listener.mock.calls.length, jest.getTimerCount()]).toEqual([1, 0]);
  expect(unread.isCancellationRequested).toBe(true);
});

test("a child of several signals sees each of them", () => {
  for (const index of [0, 1, 2]) {
    const [a, b, c] = [controllerSource(), controllerSource(), controllerSource()];
    const token = link(link(a.token, b.token).token, c.token, a.token).token;
    [a, b, c][index].cancel(index);
    expect(token.reason).toBe(index);
  }
});

describe("token.signal", () => {
  test.each(["before", "after"])("read %s cancelling aborts with the token's error", (when) => {
    const { token, cancel } = create();
    const early = when === "before" ? token.signal : undefined;
    cancel("why");
    const signal = early ?? token.signal;
    expect(signal).toBeInstanceOf(AbortSignal);
    expect(signal).toBe(token.signal);
    expect(signal.reason).toBe(thrownBy(() => token.throwIfCancellationRequested()));
  });

  test("tells Node its limit of listeners", () => {
    expect(getMaxListeners(create().token.signal)).toEqual(expect.any(Number));
  });

  test("leads back to its token", () => {
    for (const token of [create().token, None]) expect(from(token.signal)).toBe(token);
  });
});

describe("timeRemaining", () => {
  beforeEach(() => useVirtualTime());

  test("follows a signal under an all, which no read asks", () => {
    const controller = new AbortController();
    const every = CancellationToken.all(
      CancellationToken.timeout(50),
      link(controller.signal).token,
    );
    const { token } = link(new AbortController().signal, link(every).token);
    expect(token.timeRemaining).toBe(Infinity);
    controller.abort();
    expect(token.timeRemaining).toBe(50);
  });

  test("follows another copy's new deadline", () => {
    let other;
    jest.isolateModules(
      () => (other = new (jest.requireActual("cancelkit").CancellationTokenSource)(500)),
    );
    const { token } = link(link(other.token).token);
    expect([other.token instanceof CancellationToken, token.timeRemaining]).toEqual([false, 500]);
    other.cancelAfter(20);
    expect(token.timeRemaining).toBe(20);
  });

  test.each([
    ["a signal", () => new AbortController().signal],
    ["an all", () => CancellationToken.all(new AbortController().signal, create().token)],
    ["another copy's token", () => ({ ...editorSource().token, timeRemaining: 500 })],
  ])("below %s does not make other tokens go through their ancestors", (_name, make) => {
    // A token asks its foreign ancestor once for each read, and again if it goes through them all.
    const readFlag = jest.fn(() => false);
    const ancestor = Object.defineProperty({}, "isCancellationRequested", { get: readFlag });
    const [asked, other] = [link(make()).token, link(link(ancestor).token).token];
    const askBoth = () => [asked.timeRemaining, other.timeRemaining];
    askBoth();
    readFlag.mockClear();
    askBoth();
    expect(readFlag).toHaveBeenCalledTimes(1);
  });
});

describe("a home-made token", () => {
  /** `give(listener, remove)` is what its `onCancellationRequested` returns. */
  function homeMade(give) {
    const listeners = [];
    const token = {
      isCancellationRequested: false,
      onCancellationRequested(listener) {
        listeners.push(listener);
        return give(listener, () => listeners.splice(listeners.indexOf(listener), 1));
      },
    };
    return { token, listeners };
  }

  test.each([
    ["an unregister function", (_, remove) => remove],
    ["a function with a dispose", (_, dispose) => Object.assign(throwing("called"), { dispose })],
  ])("that returns %s keeps no listener of 1,000 waits", async (_name, give) => {
    const [{ token, listeners }, uncaught] = [homeMade(give), catchUncaught()];
    for (let i = 0; i < 1000; i++) await from(token).racePromise(Promise.resolve());
    expect([listeners, uncaught]).toEqual([[], []]);
  });

  test("that returns nothing is subscribed to for each wait, since it may have cleared its list", async () => {
    const { token, listeners } = homeMade(() => {});
    await from(token).racePromise(Promise.resolve());
    listeners.length = 0;
    const heard = jest.fn();
    from(token).onCancellationRequested(heard);
    token.isCancellationRequested = true;
    for (const listener of listeners) listener();
    expect(heard).toHaveBeenCalledTimes(1);
  });

  test("that returns our listener does not have it called", () => {
    const { token } = homeMade((listener) => listener);
    const unregister = from(token).onCancellationRequested(() => {});
    const readFlag = jest.fn(() => false);
    Object.defineProperty(token, "isCancellationRequested", { get: readFlag });
    unregister();
    expect(readFlag).not.toHaveBeenCalled();
  });
});

test.each([link, CancellationToken.race, CancellationToken.all])(
  "an array of tokens is refused, with the advice to spread it (%#)",
  (combine) => {
    const error = thrownBy(() => combine([create().token, create().token]));
    expect([error.name, error.message]).toEqual([
      "TypeError",
      expect.stringMatching(/^token must be .*, but got an array \(spread it/),
    ]);
  },
);
