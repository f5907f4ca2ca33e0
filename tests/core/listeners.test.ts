import { CancellationToken, CancellationTokenSource } from "cancelkit";
import { throwing, thrownBy } from "../support/async";
import { link, listenersOn } from "../support/tokens";

let source, token, log;
const note = (target, name) => target.onCancellationRequested(() => log.push(name));
beforeEach(() => {
  source = new CancellationTokenSource();
  token = source.token;
  log = [];
});

test("listeners run in order, before those of the tokens below, also in a diamond", () => {
  const middle = link(link(token).token).token;
  const bottom = link(token, middle).token;
  note(bottom, "bottom");
  note(middle, "middle");
  note(token, "first");
  note(token, "second");
  source.cancel();
  expect(log).toEqual(["first", "second", "middle", "bottom"]);
});

test("every linked token reads as cancelled in the first listener", () => {
  const [ignored, listened] = [link(link(token).token), link(token)];
  token.onCancellationRequested(() =>
    log.push(ignored.token.reason, listened.token.reason, token.signal.aborted),
  );
  note(listened.token, "child");
  void token.signal;
  source.cancel("why");
  expect(log).toEqual(["why", "why", true, "child"]);
});

test("a listener gets the reason and its this, and joins the disposables", () => {
  const [listener, self, disposables] = [jest.fn(), {}, []];
  const unregister = token.onCancellationRequested(listener, self, disposables);
  source.cancel("why");
  expect(listener.mock.calls).toEqual([["why"]]);
  expect(listener.mock.contexts[0]).toBe(self);
  expect(disposables).toEqual([unregister]);
});

test("the same function registered twice stands alone each time", () => {
  const listener = jest.fn();
  const [first] = [1, 2, 3].map(() => token.onCancellationRequested(listener));
  first();
  first();
  source.cancel();
  source.cancel();
  expect(listener).toHaveBeenCalledTimes(2);
});

test("a registration ends by a call, by dispose() and by using", () => {
  note(token, "call")();
  note(token, "dispose").dispose();
  {
    using registration = note(token, "using");
    expect(registration).toBeInstanceOf(Function);
  }
  source.cancel();
  expect(log).toEqual([]);
});

test("on a cancelled token the listener runs at once, and its error reaches the caller", () => {
  source.cancel();
  note(token, "late")();
  expect(log).toEqual(["late"]);
  expect(() => token.onCancellationRequested(throwing(new Error("boom")))).toThrow("boom");
  expect(listenersOn(token)).toBe(0);
});

test("unregistering during dispatch keeps the listener from running", () => {
  const child = link(token).token;
  token.onCancellationRequested(() => later.forEach((unregister) => unregister()));
  const later = [note(token, "same token"), note(child, "child")];
  note(token, "kept");
  source.cancel();
  expect(log).toEqual(["kept"]);
});

test("a listener may register, cancel and dispose", () => {
  const [child, other] = [link(token), new CancellationTokenSource()];
  note(other.token, "other");
  note(child.token, "child");
  token.onCancellationRequested(() => {
    note(token, "nested");
    other.cancel();
    source.cancel("again");
    child.cancel("own");
    child.dispose();
    source.dispose();
  });
  note(token, "second");
  source.cancel("why");
  expect(log).toEqual(["nested", "other", "second", "child"]);
  expect(child.token.reason).toBe("why");
});

test("throwing listeners stop nothing, and cancel() throws all their errors as one", () => {
  const errors = [new Error("parent"), new Error("child")];
  const child = link(token).token;
  token.onCancellationRequested(throwing(errors[0]));
  child.onCancellationRequested(throwing(errors[1]));
  note(child, "last");
  const error = thrownBy(() => source.cancel());
  expect(error).toBeInstanceOf(AggregateError);
  expect(error.errors).toEqual(errors);
  expect(log).toEqual(["last"]);
});

test("a cancelled child leaves its other parents", () => {
  const other = CancellationToken.create().token;
  note(CancellationToken.race(token, other, other), "child");
  expect(listenersOn(other)).toBe(2);
  source.cancel();
  expect([log, listenersOn(other)]).toEqual([["child"], 0]);
});

describe("dispose", () => {
  test("drops links and listeners without cancelling, for good", () => {
    const child = link(token);
    const below = CancellationToken.race(child.token);
    note(child.token, "child");
    note(below, "below");
    child[Symbol.dispose]();
    note(child.token, "afterwards");
    expect([listenersOn(token), listenersOn(child.token)]).toEqual([0, 0]);
    child.cancel();
    child.cancelAfter(0);
    source.cancel();
    for (const each of [child.token, below]) {
      expect(each).toMatchObject({ isCancellationRequested: false, canBeCancelled: false });
    }
    expect(log).toEqual([]);
  });

  test("keeps a cancellation that nobody had read yet", () => {
    const child = link(token);
    source.cancel("why");
    child.dispose();
    expect(child.token.reason).toBe("why");
  });

  test("leaves a child its other parents", () => {
    const other = new CancellationTokenSource();
    note(link(other.token, token).token, "child");
    other.dispose();
    source.cancel();
    expect(log).toEqual(["child"]);
  });
});

test("None stores nothing", () => {
  const { None } = CancellationToken;
  note(None, "direct");
  note(link(None).token, "linked");
  expect(None.signal).not.toBe(None.signal);
  expect(listenersOn(None)).toBe(0);
});
