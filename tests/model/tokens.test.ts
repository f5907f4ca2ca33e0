// Runs random programs on real tokens and on the eager model side by side.

import assert from "node:assert";
import { getEventListeners } from "node:events";
import {
  CancellationToken,
  CancellationTokenSource,
  delay,
  TimeoutError,
  withTimeout,
} from "cancelkit";
import fc from "fast-check";
import { catchUncaught, deferred, never, turn, watch } from "../support/async";
import { editorSource, link, listenersOn } from "../support/tokens";
import { EagerModel } from "./eager-model";

let otherCopy;
jest.isolateModules(() => (otherCopy = jest.requireActual("cancelkit")));

/** Each gives a token of another kind, its `cancel`, and the number of listeners on it. */
const FOREIGN = {
  signal(controller = new AbortController()) {
    const listeners = () => getEventListeners(controller.signal, "abort").length;
    return { token: controller.signal, cancel: (reason) => controller.abort(reason), listeners };
  },
  editor(made = editorSource()) {
    const cancel = (reason) => made.token.isCancellationRequested || made.cancel(reason);
    return { token: made.token, cancel, listeners: () => made.listeners.size };
  },
  copy: (source = new otherCopy.CancellationTokenSource()) => ({
    token: source.token,
    cancel: (reason) => source.cancel(reason),
    cancelAfter: (ms) => source.cancelAfter(ms),
    listeners: () => otherCopy.inspectToken(source.token).listeners,
  }),
};

const index = fc.nat(30);
const inputs = fc.array(index, { minLength: 1, maxLength: 3 });
const step = (name, ...args) => fc.tuple(fc.constant(name), ...args);
const anywhere = [
  step("create"),
  step("adopt", fc.constantFrom(...Object.keys(FOREIGN))),
  step("combine", fc.constantFrom("source", "source", "race", "all"), inputs),
  step("combine", fc.constantFrom("source", "all"), inputs),
  step("cancel", index),
  step("cancelAfter", index, fc.constantFrom(-1, 0, 5, 10, 10, 20, 40, Infinity)),
  step("dispose", index),
  step("unregister", index),
  step("read", index),
  step("race", index),
  step("touch", index),
  step("block", fc.nat(10)),
];
const inListener = fc.oneof(...anywhere, step("register", index, fc.constant([])), step("throw"));
const program = fc.array(
  fc.oneof(
    ...anywhere,
    { weight: 3, arbitrary: step("register", index, fc.array(inListener, { maxLength: 3 })) },
    step("advance", fc.nat(15)),
  ),
  { maxLength: 60, size: "max" },
);

/** Ways to wait for a token. The last two give promises that are not ours. */
const WAITS = [
  (token) => token.racePromise(never()),
  (token) => delay(Infinity, token),
  (token) => withTimeout(Infinity, never(), token),
  (token) => new Promise((resolve) => token.onCancellationRequested(resolve)),
  (token) => new Promise((resolve) => token.onCancellationRequested(resolve)).then().then(),
];
/** How a program ends: which source is stopped, and who waits for which token at the time. */
const ending = fc.record({
  at: index,
  waits: fc.array(fc.tuple(index, fc.nat(WAITS.length - 1)), { maxLength: 5 }),
});

const plain = (reason) =>
  Array.isArray(reason)
    ? reason.map(plain)
    : reason instanceof TimeoutError
      ? reason.message
      : reason;

class World {
  model = new EagerModel();
  /** Each is { real, source?, foreign?, model }. */
  tokens = [];
  registrations = [];
  races = [];
  timers = new Set();
  trace = [];
  thrown = 0;
  surfaced = 0;
  /** Assertions that failed inside a listener, where the dispatch would catch them. */
  problems = [];
  /** How many listeners are running, one inside the other. */
  nesting = 0;

  /**
   * A foreign token does not say when it was cancelled, so that counts from the first read. If it is
   * "noticed", one follows at once. If not, reasons and their order are open, but nothing may be lost.
   */
  constructor(reads, isNoticed) {
    this.reads = reads;
    this.isNoticed = isNoticed;
    this.create();
  }

  pick = (at, list = this.tokens) => list[at % list.length];
  pickSource = (at) =>
    this.pick(
      at,
      this.tokens.filter((token) => token.source ?? token.foreign),
    );
  due = () => this.registrations.filter((each) => each.active && each.token.model.cancelled);

  perform([name, ...args]) {
    this[name](...args);
    if (this.reads === "always") this.tokens.forEach((token) => this.compare(token));
  }

  create() {
    this.combine("source", []);
  }

  adopt(kind) {
    const foreign = FOREIGN[kind]();
    const real = CancellationToken.from(foreign.token);
    this.tokens.push({ real, foreign, model: this.model.add("source") });
  }

  combine(kind, indexes) {
    const parents = indexes.map((at) => this.pick(at));
    const reals = parents.map((parent) => parent.foreign?.token ?? parent.real);
    const source =
      kind !== "source" ? undefined : reals.length ? link(...reals) : new CancellationTokenSource();
    const real = source?.token ?? CancellationToken[kind](...reals);
    const model = this.model.add(
      kind,
      parents.map((parent) => parent.model),
    );
    this.tokens.push({ real, source, model });
  }

  cancel(at) {
    const { source, foreign, real, model } = this.pickSource(at);
    const reason = `cancel ${this.trace.push("cancel")}`;
    const dueBefore = this.due();
    this.model.cancel(model, reason);
    const caused = this.due().filter((each) => !dueBefore.includes(each));
    try {
      (source ?? foreign).cancel(reason);
      if (foreign && this.isNoticed) assert(real.isCancellationRequested);
    } catch (error) {
      this.surfaced += error.errors.length;
    }
    assert(!caused.some((each) => each.active), "cancel() is synchronous");
  }

  cancelAfter(at, ms) {
    const { source, foreign, model } = this.pickSource(at);
    // Nothing reads the other copy's token at the very moment of its deadline.
    if (foreign && (this.isNoticed || !foreign.cancelAfter)) return;
    this.model.cancelAfter(model, ms);
    (source ?? foreign).cancelAfter(ms);
  }

  dispose(at) {
    const token = this.pickSource(at);
    if (token.foreign) return;
    this.model.dispose(token.model);
    token.source.dispose();
  }

  register(at, script) {
    const token = this.pick(at);
    const late = token.model.cancelled;
    const registration = { token, active: true };
    const id = this.registrations.push(registration);
    const listener = (reason) => {
      this.trace.push([id, plain(reason)]);
      this.nesting++;
      try {
        this.checkCall(registration, reason, late);
        for (const each of script) if (each[0] !== "throw") this.perform(each);
      } catch (problem) {
        this.problems.push(problem);
      }
      this.nesting--;
      if (script.some(([name]) => name === "throw")) throw ++this.thrown;
    };
    try {
      registration.unregister = token.real.onCancellationRequested(listener);
    } catch {
      this.surfaced++;
    }
    assert(!late || !registration.active, "a late listener runs at once");
  }

  checkCall(registration, reason, late) {
    const { model } = registration.token;
    assert(registration.active && model.cancelled, "only a due listener runs, once");
    if (this.isNoticed) assert.deepEqual(plain(reason), model.reason);
    const due = this.due();
    registration.active = false;
    if (late) return;
    assert(due.find((each) => each.token.model === model) === registration, "in order");
    if (this.nesting > 1 || !this.isNoticed) return;
    const waiting = due.filter((each) => model.parents.includes(each.token.model));
    assert(
      !waiting.some((each) => model.origin && each.token.model.origin === model.origin),
      "parents first",
    );
  }

  unregister(at) {
    const registration = this.pick(at, this.registrations);
    if (!registration?.unregister) return;
    registration.active = false;
    registration.unregister();
  }

  /** Whether a race is ever on the token depends on what has been read, and so may the order. */
  race(at) {
    if (this.isNoticed) return;
    const [token, work] = [this.pick(at), deferred()];
    this.races.push({ token, work, state: watch(token.real.racePromise(work.promise)) });
  }

  /** Listens and leaves, as an await does, which leaves a deadline's timer lingering. */
  touch(at) {
    this.pick(at).real.onCancellationRequested(() => {})();
  }

  read(at) {
    if (this.reads !== "never") this.compare(this.pick(at), at % 2 === 0);
  }

  /** Reading only the flag takes a different path from reading the rest. */
  compare({ real, model }, onlyFlag) {
    assert.equal(real.isCancellationRequested, model.cancelled);
    if (onlyFlag) return;
    const { isCancellationRequested, reason, timeRemaining, canBeCancelled } = real;
    const state = { isCancellationRequested, reason: plain(reason), timeRemaining, canBeCancelled };
    const expected = this.model.read(model);
    assert.deepEqual(state, this.isNoticed ? expected : { ...expected, reason: state.reason });
  }

  block(ms) {
    this.model.advanceTo(this.model.time + ms);
  }

  advance(ms) {
    const end = this.model.time + ms;
    for (;;) {
      const [timer] = [...this.timers].sort((a, b) => a.time - b.time);
      if (!timer || timer.time > Math.max(end, this.model.time)) break;
      this.timers.delete(timer);
      this.model.advanceTo(Math.max(timer.time, this.model.time));
      timer.callback();
    }
    this.model.advanceTo(Math.max(end, this.model.time));
    assert.equal(this.due().length, 0, "every due listener has run");
  }

  /** Stops a live source, by "timeout" or by "cancel", and gives the order in which waits settle. */
  async end({ at, waits }, how) {
    const live = this.tokens.filter(
      ({ source }) => source?.token.canBeCancelled && !source.isCancellationRequested,
    );
    const source = this.pick(at, live)?.source ?? new CancellationTokenSource();
    const order = [];
    const wait = (token, kind, id) =>
      WAITS[kind](token).then(...Array(2).fill(() => order.push(id)));
    // Every program has one wait of ours between two that are not.
    [3, 0, 3].forEach((kind, id) => wait(source.token, kind, `own ${id}`));
    waits.forEach(([token, kind], id) => wait(this.pick(token).real, kind, id));
    if (how === "timeout") source.cancelAfter(1);
    else setTimeout(() => source.cancel(), 1);
    this.advance(1);
    await turn();
    return order;
  }
}

/** Not a spy, which would keep a record of millions of calls. */
const replaced = [];
function replace(object, name, value) {
  replaced.push([object, { [name]: object[name] }]);
  object[name] = value;
}
afterEach(() => replaced.splice(0).forEach((original) => Object.assign(...original)));

test.each([
  ["noticed at once", true],
  ["left to be found", false],
])(
  "random programs match the eager model, with foreign cancellations %s",
  async (_how, isNoticed) => {
    let world;
    const uncaught = catchUncaught();
    replace(performance, "now", () => world.model.time);
    replace(globalThis, "clearTimeout", (timer) => world.timers.delete(timer));
    replace(globalThis, "setTimeout", (callback, ms) => {
      const timer = { callback, time: world.model.time + ms };
      world.timers.add(timer);
      return timer;
    });
    // Jest takes long to put a stack into words, and a failure shows its program anyway.
    replace(Error, "stackTraceLimit", 0);

    async function run(steps, reads, last, how) {
      world = new World(reads, isNoticed);
      for (const each of steps) {
        world.perform(each);
        if (each[0] === "advance") await turn();
      }
      world.advance(1000);
      await turn();
      for (const { token, work, state } of world.races) {
        assert.equal(
          state.status,
          token.model.cancelled ? "rejected" : "pending",
          "no race is lost",
        );
        work.resolve();
      }
      if (world.problems.length > 0) throw world.problems[0];
      world.tokens.forEach((token) => world.compare(token));
      const reported = uncaught.splice(0).flatMap((error) => error.errors);
      assert.equal(world.surfaced + reported.length, world.thrown, "no error is swallowed");
      world.registrations.forEach((_each, at) => world.unregister(at));
      await turn();
      assert.equal(world.timers.size, 0);
      for (const { real, foreign } of world.tokens) {
        assert.equal(listenersOn(real) + (foreign?.listeners() ?? 0), 0);
      }
      const order = await world.end(last, how);
      jest.clearAllMocks();
      return { trace: world.trace, order };
    }

    await fc.assert(
      fc.asyncProperty(program, ending, async (steps, last) => {
        const { trace, order } = await run(steps, "as written", last, "cancel");
        for (const reads of ["never", "always"]) {
          const again = await run(steps, reads, last, "timeout");
          if (isNoticed) assert.deepEqual(again.trace, trace, "reading changes nothing");
          assert.deepEqual(again.order, order, "a timeout settles waits in the order of cancel()");
        }
      }),
      { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 2000) },
    );
  },
);
