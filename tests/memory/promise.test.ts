import { CancellablePromise, CancellationError, CancellationToken } from "cancelkit";
import { never } from "../support/async";
import { bytesKept, survivorsOf } from "../support/memory";

const { withResolvers, from, race, run } = CancellablePromise;

describe("under 8 bytes a finished consumer are kept", () => {
  const [{ token }, { promise }, native] = [CancellationToken.create(), withResolvers(), never()];
  const reason = new CancellationError();
  promise.then();
  const cancelled = (consumer) => (consumer.cancel(reason), consumer.catch(() => {}));

  test.each([
    [
      "by a long-lived token",
      (i) =>
        run(() => i, token)
          .then()
          .cancelOn(token),
    ],
    ["by a long-lived promise", () => cancelled(promise.then(() => {}))],
    ["by a long-lived promise that loses races", (i) => race([promise, i])],
    ["by a long-lived native promise", () => cancelled(from(native))],
  ])("%s", async (_name, operation) => {
    expect(await bytesKept(operation)).toBeLessThan(8);
  });
});

test.each(["fulfilled", "cancelled"])("a %s promise keeps nothing upstream", async (outcome) => {
  const held = [];
  const hold = (object) => (held.push(new WeakRef(object)), object);
  const promise = (() => {
    const top = withResolvers();
    hold(top.token);
    top.token.onCancellationRequested(hold(() => {}));
    const end = CancellablePromise.all([hold(top.promise)])
      .then(hold(() => 1))
      .finally(hold(() => {}));
    if (outcome === "fulfilled") top.resolve(hold({}));
    else end.cancel();
    return end;
  })();
  await promise.catch(() => {});
  expect(await survivorsOf(held)).toEqual([]);
  expect(promise.isCancelled).toBe(outcome === "cancelled");
});
