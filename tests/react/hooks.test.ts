/** @jest-environment jsdom */

import { act, render, renderHook } from "@testing-library/react";
import { CancellationTokenSource, TimeoutError } from "cancelkit";
import { useCancellableCallback, useCancellableEffect } from "cancelkit/react";
import {
  Activity,
  createElement,
  Suspense,
  useEffect,
  useLayoutEffect,
  useState,
  version,
} from "react";
import { deferred, never, throwing, thrownBy, turn, useVirtualTime, watch } from "../support/async";
import { printed, runScript } from "../support/process";

/** `npm run test:runtimes` runs this file again, with the React 18 of the project named here. */
const project = process.env.REACT_18_PROJECT;
const strict = { reactStrictMode: true };
let requests, warnings;
const request = (name, token) =>
  requests[requests.push({ name, token, ...deferred() }) - 1].promise;
const live = () =>
  requests.filter(({ token }) => !token.isCancellationRequested).map(({ name }) => name);

beforeEach(() => {
  requests = [];
  warnings = [];
  jest.spyOn(console, "error").mockImplementation((...args) => warnings.push(args));
});
afterEach(() => expect(warnings).toEqual([]));

test("the React under test is the one that was asked for", () => {
  expect(version).toMatch(project ? /^18\./ : /^19\./);
});

describe("useCancellableEffect", () => {
  function useReply({ name }) {
    const [reply, setReply] = useState();
    useCancellableEffect(
      async (token) => setReply(await token.racePromise(request(name, token))),
      [name],
    );
    return reply;
  }

  test("makes a token for each run, cancelled by new dependencies and by unmounting", async () => {
    const { rerender, unmount } = renderHook(useReply, { ...strict, initialProps: { name: "a" } });
    expect([requests.length, live()]).toEqual([2, ["a"]]);
    rerender({ name: "a" });
    rerender({ name: "b" });
    expect([requests.length, live()]).toEqual([3, ["b"]]);
    unmount();
    expect(live()).toEqual([]);
  });

  test("shows the newest reply when replies come out of order", async () => {
    const { result, rerender } = renderHook(useReply, { ...strict, initialProps: { name: "old" } });
    rerender({ name: "new" });
    for (const { name, resolve } of requests.toReversed()) await act(async () => resolve(name));
    expect(result.current).toBe("new");
  });

  test.each([
    ["an error thrown at once", throwing(new TimeoutError("real")), "real"],
    ["a returned cleanup function", () => () => {}, /onCancellationRequested/],
  ])("%s reaches React, and the token is cancelled", (_name, end, message) => {
    const effect = (token) => (request("a", token), end());
    const error = thrownBy(() => renderHook(() => useCancellableEffect(effect, []), strict));
    expect((error.errors?.[0] ?? error).message).toMatch(message);
    expect(live()).toEqual([]);
    // React 18 also logs what it rethrows.
    if (project) warnings.length = 0;
  });
});

describe("useCancellableCallback", () => {
  const useRequest = ({ prefix, debounce }) =>
    useCancellableCallback((name, token) => request(prefix + name, token), { debounce });

  test("keeps its identity, sees the latest props, and delivers only the newest reply", async () => {
    const { result, rerender } = renderHook(useRequest, {
      ...strict,
      initialProps: { prefix: "a" },
    });
    const callback = result.current;
    const stale = watch(callback("1"));
    rerender({ prefix: "b" });
    const fresh = callback("2");
    expect([result.current === callback, live()]).toEqual([true, ["b2"]]);
    for (const { name, resolve } of requests.toReversed()) resolve(name);
    expect([await fresh, stale.status]).toEqual(["b2", "rejected"]);
  });

  test("a debounced call uses the latest debounce, and the props of when it starts", async () => {
    useVirtualTime();
    const { result, rerender } = renderHook(useRequest, {
      ...strict,
      initialProps: { prefix: "a" },
    });
    rerender({ prefix: "a", debounce: 50 });
    result.current("1");
    result.current("2");
    rerender({ prefix: "b", debounce: 50 });
    await jest.advanceTimersByTimeAsync(50);
    expect(requests.map(({ name }) => name)).toEqual(["b2"]);
  });

  test("answers a cancelled call with the ifCancelled of the latest render", async () => {
    const { result, rerender, unmount } = renderHook(
      (prefix) => useCancellableCallback(request, { ifCancelled: (name) => prefix + name }),
      { ...strict, initialProps: "old " },
    );
    const before = result.current("before");
    rerender("new ");
    unmount();
    expect([await before, await result.current("after")]).toEqual(["new before", "new after"]);
  });

  test("is cancelled on unmount, and starts nothing afterwards", async () => {
    const { result, unmount } = renderHook(useRequest, { ...strict, initialProps: { prefix: "" } });
    result.current("before");
    unmount();
    expect(live()).toEqual([]);
    const after = watch(result.current("after"));
    await turn();
    expect([requests.length, after.error.name]).toEqual([1, "AbortError"]);
  });

  test("a call from a child's mount effect survives StrictMode", () => {
    const Child = ({ load }) => useEffect(() => void load("child"), [load]);
    const Parent = () => createElement(Child, { load: useRequest({ prefix: "" }) });
    render(createElement(Parent), strict);
    expect(live()).toEqual(["child"]);
  });

  test("so does one from a child's layout effect", async () => {
    const Child = ({ load }) => useLayoutEffect(() => void load("child"), [load]);
    const Parent = () => createElement(Child, { load: useRequest({ prefix: "" }) });
    render(createElement(Parent), strict);
    await turn();
    expect(live()).toEqual(["child"]);
  });

  const pending = never();
  const Suspends = throwing(pending);
  const hiding = {
    Suspense: (child, isHidden) =>
      createElement(Suspense, { fallback: null }, child, isHidden && createElement(Suspends)),
    Activity: (child, isHidden) =>
      createElement(Activity, { mode: isHidden ? "hidden" : "visible" }, child),
  };

  test.each(project ? ["Suspense"] : ["Suspense", "Activity"])(
    "hidden by %s it runs, and an unmount there cancels it for good",
    async (name) => {
      let callback;
      const Owner = () => ((callback = useRequest({ prefix: "" })), null);
      const other = renderHook(() => useState(0)).result;
      const { rerender, unmount } = render(hiding[name](createElement(Owner), false), strict);
      await act(async () => rerender(hiding[name](createElement(Owner), true)));
      callback("hidden");
      expect(live()).toEqual(["hidden"]);
      requests[0].token.onCancellationRequested(() => other.current[1](1));
      await act(async () => unmount());
      expect([live(), other.current[0]]).toEqual([[], 1]);
      const after = watch(callback("after"));
      await turn();
      expect([requests.length, after.error.name]).toEqual([1, "AbortError"]);
    },
  );
});

test("registrations and sources can be disposed where Symbol.dispose is missing", () => {
  const source = new CancellationTokenSource();
  source[Symbol.dispose ?? Symbol.for("Symbol.dispose")]();
  expect(source.token.canBeCancelled).toBe(false);
});

describe.each([
  ["useCancellableEffect", "hooks.useCancellableEffect(work, [])"],
  [
    "useCancellableCallback",
    "const call = hooks.useCancellableCallback(work); useEffect(() => void call(), [])",
  ],
])("in a real process, %s", (_name, use) => {
  const mountFor50ms = (work) =>
    runScript(
      `
      // A component that shows nothing needs this much of a page, and jsdom takes a second to load.
      const { createRoot } = await import("react-dom/client");
      const { createElement, StrictMode, useEffect } = await import("react");
      const container = { nodeType: 1, tagName: "div", addEventListener() {}, ownerDocument: null };
      globalThis.window = { HTMLIFrameElement: class {} };
      const hooks = await import("cancelkit/react"), work = ${work}, root = createRoot(container);
      await new Promise((mounted) => root.render(createElement(StrictMode, null, createElement(() => {
        ${use};
        useEffect(mounted, []);
        return null;
      }))));
      await delay(50);
      root.unmount();`,
      project,
    );

  test("is quiet about its own cancellation, as Node's AbortError too", async () => {
    const work = `async ({ signal }) => (await import("node:timers/promises")).setTimeout(9000, undefined, { signal })`;
    expect(await mountFor50ms(work)).toEqual(printed(""));
  });

  test.each([
    ["a failure", "async () => { throw new Error('real'); }", "Error: real"],
    ["a timeout", "(token) => withTimeout(5, new Promise(() => {}), token)", "Timed out"],
    [
      "another token's cancellation",
      "() => delay(5, CancellationToken.Cancelled)",
      "was cancelled",
    ],
  ])("does not hide %s", async (_what, work, message) => {
    const { code, stderr } = await mountFor50ms(work);
    expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
  });

  // The callback lets go, so what its work throws after the unmount is abandoned.
  if (_name !== "useCancellableEffect") return;

  test("does not hide a cleanup's timeout that Node has wrapped", async () => {
    const { code, stderr } = await mountFor50ms(`(token) => delay(9000, token).finally(async () => {
      const { signal } = CancellationToken.timeout(7);
      await (await import("node:timers/promises")).setTimeout(9000, undefined, { signal });
    })`);
    expect([code, stderr]).toEqual([1, expect.stringContaining("Timed out after 7 ms")]);
  });
});
