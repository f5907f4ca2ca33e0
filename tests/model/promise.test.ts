// Builds random graphs of promises, and settles and cancels them at random.

import assert from "node:assert";
import { CancellablePromise, TimeoutError } from "cancelkit";
import fc from "fast-check";
import { deferred, turn } from "../support/async";

const at = fc.nat(40);
const operation = (name, fields) => fc.record({ name: fc.constant(name), at, ...fields });

function programs({ cancels, timesOut }) {
  const handler = {
    method: fc.constantFrom("then", "then", "catch"),
    does: fc.constantFrom("return", "throw", "start work", "return earlier"),
    earlier: at,
    cancelsAt: cancels ? fc.option(at, { freq: 2, nil: undefined }) : fc.constant(undefined),
  };
  const operations = [
    operation("work"),
    { weight: 2, arbitrary: operation("chain", handler) },
    operation("cleanUp"),
    operation("combine", {
      how: fc.constantFrom("all", "allSettled", "race", "any"),
      inputs: fc.array(at, { minLength: 1, maxLength: 3 }),
    }),
    operation("settle", { how: fc.constantFrom("resolve", "resolve", "reject") }),
    operation("drain"),
    ...(cancels ? [operation("cancel")] : []),
    ...(timesOut ? [operation("timeOut"), operation("timeOutWork")] : []),
  ];
  return fc.array(fc.oneof(...operations), { maxLength: 40, size: "max" });
}

class Graph {
  /** Those that operations can pick. Work that a handler starts is only in `all` and `works`. */
  nodes = [];
  all = [];
  works = [];
  problems = [];

  constructor(Class, { keepsEverything }) {
    Object.assign(this, { Class, keepsEverything });
    this.work();
  }

  pick = (index, below = this.nodes.length) => this.nodes[index % below];

  /** The outcome is recorded inside the chain, since a watcher would be one more consumer. */
  record(node, made) {
    node.consumers = [];
    node.promise = made.then(
      (value) => ((node.outcome = { value }), value),
      (error) => {
        node.outcome = { error };
        throw error instanceof AggregateError ? error.errors : error;
      },
    );
    if (this.keepsEverything) node.promise.catch(() => {});
    this.all.push(node);
    return node;
  }

  consume(upstream, node) {
    upstream.isConsumed = true;
    if (!upstream.promise.isCancelled) upstream.consumers.push(node);
    return upstream.promise;
  }

  startWork() {
    const { promise, ...work } = this.Class === Promise ? deferred() : this.Class.withResolvers();
    this.works.push(work);
    return this.record(work, promise);
  }

  work() {
    this.nodes.push(this.startWork());
  }

  chain({ at, method, does, earlier, cancelsAt }) {
    const [node, id] = [{}, this.nodes.length];
    const handler = () => {
      if (node.promise.isCancelled) this.problems.push("a handler ran on a cancelled path");
      if (cancelsAt !== undefined) this.cancel({ at: cancelsAt });
      if (does === "throw") throw `thrown by ${id}`;
      if (does === "return") return `returned by ${id}`;
      return this.consume(does === "start work" ? this.startWork() : this.pick(earlier, id), node);
    };
    this.nodes.push(this.record(node, this.consume(this.pick(at), node)[method](handler)));
  }

  cleanUp({ at }) {
    const node = { cleanups: 0 };
    const made = this.consume(this.pick(at), node).finally(() => node.cleanups++);
    this.nodes.push(this.record(node, made));
  }

  combine({ how, inputs }) {
    const node = {};
    const promises = inputs.map((index) => this.consume(this.pick(index), node));
    this.nodes.push(this.record(node, this.Class[how](promises)));
  }

  settle({ at, how }) {
    const index = at % this.works.length;
    this.works[index][how](`${how} ${index}`);
    this.works[index].wasSettled = true;
  }

  cancel({ at }) {
    this.pick(at).wasCancelled = true;
    this.pick(at).promise.cancel();
  }

  timeOut({ at }) {
    this.pick(at).wasCancelled = true;
    this.pick(at).promise.cancel(new TimeoutError());
  }

  /** As one deadline does for several loads. */
  timeOutWork({ at }) {
    const error = new TimeoutError();
    for (const work of this.works.slice(at % this.works.length)) {
      work.wasCancelled = true;
      work.promise.cancel(error);
    }
  }

  /** Only the ends get a handler, since one further up would keep its work from being withdrawn. */
  handleEnds() {
    for (const node of this.all) if (!node.isConsumed) node.promise.catch(() => {});
  }

  async drain() {
    await turn();
    if (this.keepsEverything) return;
    const hasGone = ({ promise, outcome }) => promise.isCancelled || outcome !== undefined;
    for (const node of this.all) {
      const isUnneeded = node.consumers.length > 0 && node.consumers.every(hasGone);
      if (isUnneeded || node.wasCancelled) assert(hasGone(node), "unneeded work goes on");
      else assert(!node.promise.isCancelled, "work that is needed was cancelled");
    }
    for (const { token, promise, wasSettled } of this.works) {
      if (!wasSettled) assert.equal(token.isCancellationRequested, promise.isCancelled);
    }
  }

  async run(program) {
    unhandled.clear();
    for (const step of program) await this[step.name](step);
    await this.drain();
    for (let at = 0; at < this.works.length; at++) {
      this.settle({ at, how: "resolve" });
      await this.drain();
    }
    this.handleEnds();
    this.unhandled = [...unhandled.values()];
    const outcomes = await Promise.race([
      Promise.allSettled(this.all.map((n) => n.promise)),
      turn(),
    ]);
    assert(outcomes, "every promise settles");
    assert(
      this.all.every(({ cleanups = 1 }) => cleanups === 1),
      "each finally runs once",
    );
    assert.deepEqual(this.problems, []);
    return outcomes;
  }
}

const settings = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 1500) };

/** The errors that were reported as unhandled and have got no handler since. */
const unhandled = new Map();

beforeEach(() => {
  // The ends of a random graph have no handlers for a while, which must not end the process.
  const reject = Promise.reject.bind(Promise);
  jest.spyOn(Promise, "reject").mockImplementation((error) => {
    const promise = reject(error);
    promise.catch(() => {});
    unhandled.set(promise, error);
    promise.catch = () => unhandled.delete(promise);
    return promise;
  });
});

test("work stops exactly when its last consumer has gone, and everything settles", () =>
  fc.assert(
    fc.asyncProperty(programs({ cancels: true }), async (program) => {
      await new Graph(CancellablePromise, { keepsEverything: false }).run(program);
    }),
    settings,
  ));

test("a program that handles every promise has no unhandled rejection, under timeouts too", () =>
  fc.assert(
    fc.asyncProperty(programs({ cancels: true, timesOut: true }), async (program) => {
      const graph = new Graph(CancellablePromise, { keepsEverything: false });
      await graph.run(program);
      assert.deepEqual(graph.unhandled, []);
    }),
    settings,
  ));

test("a graph that is never cancelled gives the outcomes of native promises", () =>
  fc.assert(
    fc.asyncProperty(programs({ cancels: false }), async (program) => {
      const run = (Class) => new Graph(Class, { keepsEverything: true }).run(program);
      assert.deepStrictEqual(await run(CancellablePromise), await run(Promise));
    }),
    settings,
  ));
