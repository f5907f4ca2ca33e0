import { once } from "node:events";
import vm from "node:vm";
import {
  CancellationError,
  CancellationToken,
  CancellationTokenSource,
  inspectToken,
  isCancellation,
  TimeoutError,
} from "cancelkit";
import { CancelError } from "p-cancelable";
import { thrownBy } from "../support/async";
import { link } from "../support/tokens";

function errorFor(reason) {
  const { token, cancel } = CancellationToken.create();
  token.throwIfCancellationRequested();
  cancel(reason);
  return thrownBy(() => token.throwIfCancellationRequested());
}

test("a cancellation looks like the platform's, and carries its reason", () => {
  const reason = { user: 7 };
  expect(errorFor(reason)).toBeInstanceOf(CancellationError);
  expect(errorFor(reason)).toMatchObject({ name: "AbortError", code: "ABORT_ERR" });
  expect([errorFor(reason).reason, errorFor(reason).cause]).toEqual([reason, reason]);
  expect(errorFor("Shutting down").message).toBe("Shutting down");
  expect(errorFor().stack).toMatch(/^\w*Error: The operation was cancelled/);
});

test("a reason that is a CancellationError is thrown as it is", () => {
  const reason = new TimeoutError("Too slow");
  expect(errorFor(reason)).toBe(reason);
});

test("the platform's timeout signal throws a TimeoutError", async () => {
  const signal = AbortSignal.timeout(1);
  await once(signal, "abort");
  const token = link(signal).token;
  const error = thrownBy(() => token.throwIfCancellationRequested());
  expect(error).toBeInstanceOf(TimeoutError);
  expect(error.name).toBe("TimeoutError");
  for (const reason of [token.reason, error.reason, error.cause])
    expect(reason).toBe(signal.reason);
});

test("instanceof tells the classes and their subclasses apart", () => {
  class Mine extends CancellationError {}
  expect(new Mine()).toBeInstanceOf(Mine);
  expect(new Mine()).toBeInstanceOf(CancellationError);
  expect(new CancellationError()).not.toBeInstanceOf(Mine);
  expect(new CancellationError()).not.toBeInstanceOf(TimeoutError);
  for (const value of [null, 1, new Error()]) expect(value).not.toBeInstanceOf(CancellationError);
});

const named = (name, message = "") => Object.assign(new Error(message), { name });

test.each([
  [true, "ours", new CancellationError()],
  [true, "our timeout", new TimeoutError()],
  [true, "the platform's abort", AbortSignal.abort().reason],
  [true, "the platform's timeout", new DOMException("", "TimeoutError")],
  [true, "VS Code's", named("Canceled", "Canceled")],
  [true, "p-cancelable's", new CancelError()],
  [true, "another realm's", vm.runInNewContext("Object.assign(Error(), { name: 'AbortError' })")],
  [true, "one with Node's code", Object.assign(new Error(), { code: "ABORT_ERR" })],
  [false, "a failure that a cancellation caused", new Error("", { cause: new TimeoutError() })],
  [false, "one that only reads like OpenAI's", new Error("Request was aborted.")],
  [false, "another library's TimeoutError", named("TimeoutError")],
  [false, "one that is only named like p-cancelable's", named("CancelError")],
  [false, "one that is only named like VS Code's", named("Canceled", "The order was canceled")],
  [false, "another DOMException", new DOMException("", "NotFoundError")],
  [false, "a plain error", new Error("Canceled")],
  [false, "a string", "AbortError"],
  [false, "null", null],
])("isCancellation is %p for %s", (expected, _name, error) => {
  expect(isCancellation(error)).toBe(expected);
});

describe("a wrong argument is named, with what came and what to pass", () => {
  const source = new CancellationTokenSource();
  const { from, timeout, race, all, None } = CancellationToken;

  test.each([
    [() => from(source), TypeError, /^token must be a CancellationToken.*source \(pass its .token/],
    [() => link(new AbortController()), TypeError, /controller \(pass its .signal\)/],
    [() => race({ isCancellationRequested: () => false }), TypeError, /is a method/],
    [() => all(None, 5), TypeError, /^token .* got 5$/],
    [() => inspectToken({ aborted: false }), TypeError, /^token must be/],
    [() => from(Promise.resolve()), TypeError, /started promise/],
    [() => timeout("5000"), TypeError, /^ms must be a number of milliseconds, but got "5000"$/],
    [() => source.cancelAfter(NaN), RangeError, /^ms .* got NaN$/],
    [() => source.cancelAfter(5, None), TypeError, /^message must be a string, but got a token$/],
    [() => new CancellationTokenSource(None), TypeError, /^timeout .* got a token$/],
    [() => None.onCancellationRequested(), TypeError, /^listener must be a function/],
    [() => None.onCancellationRequested(() => {}, null, {}), TypeError, /^disposables must/],
  ])("%s", (action, Kind, message) => {
    expect(action).toThrow(Kind);
    expect(action).toThrow(message);
  });

  test("racePromise rejects", async () => {
    await expect(None.racePromise(1, "close")).rejects.toThrow(/^onLate must be a function/);
  });
});
