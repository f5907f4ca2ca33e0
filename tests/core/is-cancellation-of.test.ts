import { CancellationToken, isCancellationOf, TimeoutError } from "cancelkit";
import { never, rejectionOf } from "../support/async";
import { both, cancelled, cycle, errorOf, wrap } from "../support/errors";
import { link } from "../support/tokens";

const { Cancelled, create } = CancellationToken;
function bothInCycle() {
  const error = both();
  return Object.assign(error, both(error, error));
}
const grpc = (message, rest) => ({ code: 1, details: "Cancelled", message, ...rest });

test.each([
  [true, "its error", errorOf],
  [true, "a linked token's", (token) => errorOf(link(token).token)],
  [true, "its error, two causes down", (token) => wrap(wrap(errorOf(token)))],
  [
    true,
    "its error, as another token's reason",
    (token) => errorOf(cancelled(wrap(errorOf(token)))),
  ],
  [true, "an abort error that names no cause", () => AbortSignal.abort().reason],
  [false, "another token's with the same reason", () => errorOf(cancelled("why"))],
  [false, "a lower layer's timeout", () => new TimeoutError()],
  [false, "that timeout in an AbortError", () => wrap(new TimeoutError(), "AbortError")],
  [true, "a language server's answer", () => ({ code: -32800 })],
  [false, "its answer that the content was modified", () => ({ code: -32801 })],
  [false, "a process that exited with 1", () => Object.assign(new Error("failed"), { code: 1 })],
  [
    true,
    "MCP's quote of its error",
    (token) => ({ code: -32001, message: `MCP: ${errorOf(token)}` }),
  ],
  [false, "MCP's quote of another", () => ({ code: -32001, message: "MCP: AbortError: other" })],
  [true, "an older workerd's copy of its error", () => new Error("AbortError: why")],
  [false, "such a copy of another", () => new Error("AbortError: other")],
  [false, "a failure that mentions its error", () => new Error("No rollback: AbortError: why")],
  [true, "grpc-js's answer, prefixed", () => grpc("Get: 1 CANCELLED: no", { metadata: {} })],
  [true, "nice-grpc's", () => grpc("/a.B/C CANCELLED: no", { path: "/a.B/C" })],
  [false, "a failure with a path", () => grpc("Cannot write /a", { path: "/a" })],
  [true, "two halves that are", (token) => both(errorOf(token), wrap(errorOf(token)))],
  [true, "three that are", (token) => both(errorOf(token), both({ code: -32800 }, errorOf(token)))],
  [false, "a disposal that failed", (token) => both(new Error("failed"), errorOf(token))],
  [false, "a block that failed", (token) => both(errorOf(token), new Error("failed"))],
  [false, "a half that is a lower timeout", (token) => both(errorOf(token), new TimeoutError())],
  [false, "halves in a cycle", bothInCycle],
  [false, "a failure", () => new Error("failed")],
  [false, "a cycle of causes", cycle],
  [false, "its reason", () => "why"],
  [false, "undefined", () => undefined],
  [false, "null", () => null],
])("on a cancelled token it is %p for %s", (expected, _name, make) => {
  const token = cancelled("why");
  expect(isCancellationOf(make(token), token)).toBe(expected);
});

test.each([create().token, new AbortController().signal, null, undefined])(
  "it is false while %p is live",
  (token) => expect(isCancellationOf(errorOf(Cancelled), token)).toBe(false),
);

test.each([new Error("custom"), "text"])("a signal's own reason counts: %p", (reason) => {
  const signal = AbortSignal.abort(reason);
  for (const error of [reason, wrap(reason), errorOf(CancellationToken.from(signal))]) {
    for (const token of [signal, CancellationToken.from(signal), link(signal).token]) {
      expect(isCancellationOf(error, token)).toBe(true);
    }
  }
  expect(isCancellationOf(new Error("other"), signal)).toBe(false);
});

test("a wrong token is refused", () => {
  expect(() => isCancellationOf(new Error(), new AbortController())).toThrow(/^token must be/);
});

test.each([
  ["throwIfCancellationRequested", () => errorOf(Cancelled)],
  ["racePromise", () => rejectionOf(Cancelled.racePromise(never()))],
  ["its signal", () => Cancelled.signal.reason],
  ["a link", () => errorOf(link(Cancelled).token)],
])("each caller of Cancelled gets an error of its own from %s", async (_name, get) => {
  (await get()).message = "edited";
  const error = await get();
  expect(error.message).toBe("The operation was cancelled");
  expect([Cancelled, cancelled()].map((each) => isCancellationOf(error, each))).toEqual([
    true,
    false,
  ]);
});
