// The one table behind all that cancelkit decides about an error once a token is cancelled.

import {
  CancellationToken,
  delay,
  isCancellationOf,
  runAll,
  TimeoutError,
  withTaskGroup,
} from "cancelkit";
import { rejectionOf } from "../support/async";
import { both, cancelled, errorOf, wrap } from "../support/errors";

const EFFECTS = {
  own: { isCancellationOf: true, suppressed: [], failsGroup: false },
  other: { isCancellationOf: false, suppressed: ["it"], failsGroup: false },
  "foreign timeout": { isCancellationOf: true, suppressed: ["it"], failsGroup: true },
  failure: { isCancellationOf: false, suppressed: ["it"], failsGroup: true },
};

const another = () => errorOf(cancelled("why"));
const foreignTimeout = () => new DOMException("Too late", "TimeoutError");
const cutOff = () => Object.assign(new Error("aborted"), { code: "ECONNRESET" });
const mixed = (token) =>
  new AggregateError([errorOf(token), new Error("rollback")], "", { cause: errorOf(token) });

const CASES = [
  ["own", "the token's error", errorOf],
  ["own", "that error as a cause", (token) => wrap(errorOf(token))],
  ["own", "an abort that names no token", () => AbortSignal.abort().reason],
  ["own", "a stream that was cut off", cutOff],
  ["own", "two halves that are", (token) => both(errorOf(token), cutOff())],
  [
    "own",
    "two failures whose cause is the token's error",
    (token) => Object.assign(both(new Error("a"), new Error("b")), { cause: errorOf(token) }),
  ],
  ["own", "an aggregate of such", (token) => new AggregateError([errorOf(token), cutOff()])],
  [
    "own",
    "an aggregate of its error, wrapped",
    (token) => wrap(new AggregateError([errorOf(token)])),
  ],
  [
    "own",
    "an empty aggregate that it caused",
    (token) => new AggregateError([], "", { cause: errorOf(token) }),
  ],
  ["other", "another token's error", another],
  ["other", "that error in an abort", () => wrap(another(), "AbortError")],
  ["other", "a cut-off that it caused", () => Object.assign(cutOff(), { cause: another() })],
  ["other", "that error beside the token's", (token) => both(errorOf(token), another())],
  ["foreign timeout", "the platform's timeout", foreignTimeout],
  ["foreign timeout", "that timeout in an abort", () => wrap(foreignTimeout(), "AbortError")],
  ["foreign timeout", "it beside the token's", (token) => both(foreignTimeout(), errorOf(token))],
  ["failure", "an ordinary error", () => new Error("failed")],
  ["failure", "an empty aggregate", () => new AggregateError([])],
  ["failure", "an aggregate with a failure, whatever its cause", mixed],
  ["failure", "that aggregate, wrapped", (token) => wrap(mixed(token))],
  [
    "failure",
    "an error that cannot be read",
    () => Object.defineProperty({}, "name", { get: () => JSON.parse("{") }),
  ],
  ["failure", "another token's timeout", () => new TimeoutError()],
  ["failure", "that timeout in an abort", () => wrap(new TimeoutError(), "AbortError")],
  ["failure", "another token's error as a cause", () => wrap(another())],
  ["failure", "a failure beside the token's", (token) => both(errorOf(token), new Error("no"))],
  ["failure", "another's error beside a timeout", () => both(another(), foreignTimeout())],
];

test.each(CASES)("%s is the verdict on %s", async (verdict, _name, make) => {
  let thrown;
  const task = (token) =>
    delay(Infinity, token).catch(() => Promise.reject((thrown = make(token))));

  const { token, cancel } = CancellationToken.create();
  const waiting = rejectionOf(runAll([task], token));
  cancel("why");
  const { suppressed = [] } = await waiting;
  const found = {
    isCancellationOf: isCancellationOf(thrown, token),
    suppressed: suppressed.map((each) => (each === thrown ? "it" : each)),
  };

  const group = withTaskGroup(({ spawn, cancel }) => (spawn(task), cancel("why")));
  const [{ reason }] = await Promise.allSettled([group]);
  expect({ ...found, failsGroup: reason === thrown }).toEqual(EFFECTS[verdict]);
});

test("a SuppressedError that is the token's reason is judged whole", () => {
  const reason = both(cutOff(), cutOff());
  const verdicts = [reason, both(cutOff(), cutOff())].map((error) =>
    isCancellationOf(error, cancelled(reason)),
  );
  expect(verdicts).toEqual([false, true]);
});

test("halves that came out of a task whose token was live stay failures", async () => {
  const known = await rejectionOf(runAll([() => Promise.reject(both(cutOff(), cutOff()))]));
  const verdicts = [known, both(cutOff(), cutOff())].map((error) =>
    isCancellationOf(error, cancelled("why")),
  );
  expect(verdicts).toEqual([false, true]);
});
