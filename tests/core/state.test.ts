import { inspect } from "node:util";
import { CancellationToken, CancellationTokenSource, inspectToken } from "cancelkit";
import { link, listenersOn } from "../support/tokens";

const { None, Cancelled, race, all, create } = CancellationToken;

test("a token is cancelled once and keeps its first reason", () => {
  const source = new CancellationTokenSource();
  expect(source.token).toMatchObject({ isCancellationRequested: false, reason: undefined });
  source.cancel("first");
  source.cancel("second");
  source.dispose();
  expect(source.isCancellationRequested).toBe(true);
  expect(source.token).toMatchObject({ reason: "first", canBeCancelled: true, timeRemaining: 0 });
});

test.each([undefined, null, 0, "", false])(
  "cancelling with %p cancels with just that",
  (reason) => {
    const { token, cancel } = create();
    const child = link(token).token;
    cancel(reason);
    expect([child.isCancellationRequested, child.reason]).toEqual([true, reason]);
  },
);

test("nothing reachable from a token cancels it", () => {
  const { token } = new CancellationTokenSource();
  const unregister = token.onCancellationRequested(() => {});
  token.signal.dispatchEvent(new Event("abort"));
  expect(Reflect.ownKeys(token)).toEqual([]);
  expect(unregister.dispose).toBe(unregister);
  expect(Reflect.set(token, "isCancellationRequested", true)).toBe(false);
  expect(token.isCancellationRequested).toBe(false);
  expect(() => new CancellationToken()).toThrow(/CancellationTokenSource/);
});

test("the fixed tokens", () => {
  expect(CancellationToken.CONTINUE).toBe(None);
  expect(CancellationToken.CANCELLED).toBe(Cancelled);
  expect(None).toMatchObject({ isCancellationRequested: false, canBeCancelled: false });
  expect(None.timeRemaining).toBe(Infinity);
  expect(Cancelled.isCancellationRequested).toBe(true);
  expect(CancellationToken.from(null)).toBe(None);
  expect(CancellationToken.from(undefined)).toBe(None);
});

describe.each([
  ["with a listener", (token) => token.onCancellationRequested(() => {})],
  ["with none", () => {}],
])("precedence %s", (_name, listen) => {
  test.each(["abc", "acb", "bac", "bca", "cab", "cba"])("the first of %s wins", (order) => {
    const sources = { a: create(), b: create() };
    sources.c = link(link(sources.a.token).token, sources.b.token);
    const grandchild = race(sources.c.token);
    listen(grandchild);
    const reasons = { a: {}, b: {}, c: {} };
    for (const name of order) sources[name].cancel(reasons[name]);
    expect(grandchild.reason).toBe(reasons[order[0]]);
  });

  test("all waits for every input and lists their reasons in argument order", () => {
    const [a, b] = [create(), create()];
    const both = all(a.token, b.token, a.token, Cancelled);
    listen(both);
    b.cancel("b");
    expect(both.isCancellationRequested).toBe(false);
    a.cancel("a");
    expect(both.reason).toEqual(["a", "b", "a", undefined]);
  });
});

test("of inputs already cancelled, the first argument wins", () => {
  const [early, late] = [create(), create()];
  early.cancel("early");
  late.cancel("late");
  expect(race(None, late.token, early.token).reason).toBe("late");
  expect(link(late.token, early.token).token.reason).toBe("late");
});

test("a combination that can never be cancelled is None", () => {
  const disposed = new CancellationTokenSource();
  disposed.dispose();
  const live = create().token;
  for (const token of [
    race(),
    all(),
    race(null, None),
    all(live, None),
    all(live, disposed.token),
  ]) {
    expect(token).toBe(None);
  }
});

test("a source linked to nothing can still be cancelled", () => {
  const source = link();
  source.cancel("own");
  expect(source.token.reason).toBe("own");
});

test("cancelling a child leaves its parent alone", () => {
  const parent = create();
  link(parent.token).cancel();
  expect(parent.token.isCancellationRequested).toBe(false);
});

test("inspectToken counts what is registered now, and the links above", () => {
  const { token } = create();
  const child = link(token, null).token;
  const grandchild = race(token, child);
  expect(inspectToken(grandchild)).toEqual({
    isCancellationRequested: false,
    reason: undefined,
    timeRemaining: Infinity,
    listeners: 0,
    depth: 2,
  });
  expect(listenersOn(token)).toBe(0);
  const unregister = child.onCancellationRequested(() => {});
  child.signal.addEventListener("abort", () => {});
  expect([listenersOn(token), listenersOn(child)]).toEqual([1, 2]);
  unregister();
  expect(listenersOn(child)).toBe(1);
});

test("a token prints its state and nothing else", () => {
  expect(inspect(create().token)).toBe("CancellationToken { not cancelled }");
  expect(inspect(Cancelled)).toBe("CancellationToken { cancelled }");
});

test("so does a source", () => {
  const source = new CancellationTokenSource();
  expect(inspect(source)).toBe("CancellationTokenSource { not cancelled }");
  source.cancel();
  expect(inspect(source)).toBe("CancellationTokenSource { cancelled }");
});
