// At this size a recursive walk overflows the stack, and a quadratic one takes minutes.

import { CancellationToken, CancellationTokenSource } from "cancelkit";
import { link, listenersOn } from "../support/tokens";

const SIZE = 100_000;
const many = (make) => Array.from({ length: SIZE }, make);

function chainBelow(token) {
  return many(() => {
    const source = link(token);
    token = source.token;
    return source;
  });
}

test.each([
  ["a source", () => new CancellationTokenSource(3_600_000), "token", "cancel"],
  ["a signal", () => new AbortController(), "signal", "abort"],
])("a deep chain below %s is cancelled, listened to or not", (_name, make, token, cancel) => {
  const root = make();
  const [heard, unheard] = [chainBelow(root[token]), chainBelow(root[token])];
  let calls = 0;
  heard.at(-1).token.onCancellationRequested(() => {})();
  expect(listenersOn(root[token])).toBe(0);
  for (const source of heard) source.token.onCancellationRequested(() => calls++);
  root[cancel]("why");
  expect([calls, unheard.at(-1).token.reason]).toEqual([SIZE, "why"]);
});

describe.each(["cancel", "dispose", "cancelAfter"])("%s on each link of a chain", (method) => {
  test.each(["root", "leaf"])("from the %s", (end) => {
    const chain = chainBelow(CancellationToken.None);
    const leaf = chain.at(-1).token;
    for (const source of end === "root" ? chain : chain.reverse()) source[method](3_600_000);
    expect(leaf.isCancellationRequested).toBe(method === "cancel");
  });
});

test("a parent cancels its many children", () => {
  const { token, cancel } = CancellationToken.create();
  let calls = 0;
  many(() => link(token).token.onCancellationRequested(() => calls++));
  cancel();
  expect(calls).toBe(SIZE);
});

test("a wide all is cancelled input by input, with a read after each", () => {
  const sources = many(() => new CancellationTokenSource());
  const all = CancellationToken.all(...sources.map((source) => source.token));
  const listener = jest.fn();
  all.onCancellationRequested(listener);
  let liveReads = 0;
  for (const source of sources) {
    source.cancel();
    if (!all.isCancellationRequested) liveReads++;
  }
  expect([liveReads, listener.mock.calls[0][0].length]).toEqual([SIZE - 1, SIZE]);
});

test.each(["race", "all"])("a lattice of %s with shared parents is cancelled", (combine) => {
  const { token, cancel } = CancellationToken.create();
  let pair = [token, token];
  for (let level = 0; level < SIZE / 2; level++) {
    pair = pair.map(() => CancellationToken[combine](...pair));
  }
  let calls = 0;
  pair[0].onCancellationRequested(() => calls++);
  cancel();
  expect([calls, pair[1].isCancellationRequested]).toEqual([1, true]);
});

test("a wide all of signals asks each only a few times as they abort one by one", () => {
  let [reads, calls] = [0, 0];
  const signals = Array.from({ length: 3000 }, () => {
    const signal = Object.assign(new EventTarget(), { flag: false });
    return Object.defineProperty(signal, "aborted", { get: () => (reads++, signal.flag) });
  });
  CancellationToken.all(...signals).onCancellationRequested(() => calls++);
  for (const signal of signals)
    Object.assign(signal, { flag: true }).dispatchEvent(new Event("abort"));
  expect(calls).toBe(1);
  expect(reads).toBeLessThan(signals.length * 20);
});

test("a wide all of foreign tokens is cancelled input by input, with a read after each", () => {
  const inputs = many(() => ({ isCancellationRequested: false }));
  const child = link(CancellationToken.all(...inputs));
  const reads = inputs.map((input) => {
    input.isCancellationRequested = true;
    return child.isCancellationRequested;
  });
  expect(reads.indexOf(true)).toBe(SIZE - 1);
});

test("a deep chain of all, each with a foreign input, is read at its end", () => {
  const inputs = many(() => ({ isCancellationRequested: false }));
  const last = inputs.reduce((above, input) => CancellationToken.all(above, input));
  expect(last.timeRemaining).toBe(Infinity);
  for (const input of inputs) input.isCancellationRequested = true;
  expect(last.isCancellationRequested).toBe(true);
});
