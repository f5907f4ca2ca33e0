import { CancellablePromise } from "cancelkit";
import { never, throwing, thrownBy } from "../support/async";

test("what a foreign cancel() throws is passed on, even if it is merely named AggregateError", () => {
  const failure = Object.assign(new Error("failed"), { name: "AggregateError" });
  const promise = CancellablePromise.from(Object.assign(never(), { cancel: throwing(failure) }));
  expect(thrownBy(() => promise.cancel()).errors).toEqual([failure]);
});
