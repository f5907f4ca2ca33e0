// A workload's `setUp(library)` returns a function that does the operation `count` times. If only
// part of that is to be timed, the function returns the milliseconds that the part took.

import assert from "node:assert/strict";
import { libraries } from "../libraries.js";

/** Results are stored here, so that the compiler cannot leave out making them. */
const sink = new Array(64).fill(null);
const nothing = () => {};

function registerAndUnregister(others) {
  return ({ create, token, register, unregister }) => {
    const target = token(create());
    for (let i = 0; i < others; i++) register(target, () => {});
    return (count) => {
      for (let i = 0; i < count; i++) {
        unregister(target, (sink[i & 63] = register(target, nothing)));
      }
    };
  };
}

function cancelChildren(raceName) {
  return ({ create, token, cancel, link, [raceName]: race }) =>
    async (count) => {
      let elapsed = 0;
      for (let i = 0; i < count; i++) {
        const parent = create();
        let rejected = 0;
        const countRejection = () => rejected++;
        for (let child = 0; child < 1000; child++) {
          race(link(token(parent)).token, new Promise(nothing)).catch(countRejection);
        }
        const start = performance.now();
        cancel(parent);
        await null;
        elapsed += performance.now() - start;
        assert.equal(rejected, 1000);
      }
      return elapsed;
    };
}

const workloads = [
  {
    name: "create a source and its token",
    goal: 2,
    setUp:
      ({ create, token }) =>
      (count) => {
        for (let i = 0; i < count; i++) token((sink[i & 63] = create()));
      },
  },
  {
    name: "read the flag",
    goal: 1.5,
    setUp({ create, token, read, register }) {
      // Many tokens, so that the read cannot be lifted out of the loop, and each one in use.
      const tokens = Array.from({ length: 64 }, () => token(create()));
      for (const each of tokens) register(each, nothing);
      return (count) => {
        let cancelled = 0;
        for (let i = 0; i < count; i++) if (read(tokens[i & 63])) cancelled++;
        assert.equal(cancelled, 0);
      };
    },
  },
  { name: "register and unregister", goal: 1, setUp: registerAndUnregister(0) },
  { name: "register and unregister among 1,000", goal: 1, setUp: registerAndUnregister(1000) },
  {
    name: "create, register, cancel",
    goal: 0.5,
    setUp:
      ({ create, token, register, cancel }) =>
      (count) => {
        let calls = 0;
        const listener = () => calls++;
        for (let i = 0; i < count; i++) {
          const source = (sink[i & 63] = create());
          register(token(source), listener);
          cancel(source);
        }
        assert.equal(calls, count);
      },
  },
  {
    name: "link, read, dispose",
    goal: 0.75,
    setUp({ create, token, link, read, dispose }) {
      const parent = token(create());
      return (count) => {
        for (let i = 0; i < count; i++) {
          const child = (sink[i & 63] = link(parent));
          if (read(child.token)) assert.fail("cancelled");
          dispose(child);
        }
      };
    },
  },
  {
    name: "race a resolved promise",
    goal: 1,
    setUp({ create, token, race }) {
      const target = token(create());
      return async (count) => {
        for (let i = 0; i < count; i++) {
          if ((await race(target, Promise.resolve(i))) !== i) assert.fail("wrong value");
        }
      };
    },
  },
  {
    name: "a request, 100 at once",
    goal: 1,
    operations: 100,
    setUp({ create, token, link, deadline, race, dispose }) {
      const application = token(create());
      async function request() {
        const child = link(application);
        deadline(child, 30_000);
        try {
          for (let step = 0; step < 3; step++) await race(child.token, Promise.resolve(step));
        } finally {
          dispose(child);
        }
      }
      return async (count) => {
        for (let i = 0; i < count; i++) {
          const requests = [];
          while (requests.length < 100) requests.push(request());
          await Promise.all(requests);
        }
      };
    },
  },
  { name: "cancel 1,000 racing children", goal: 0.25, setUp: cancelChildren("race") },
  { name: "cancel them, peers sharing one error", setUp: cancelChildren("raceSharingError") },
];

export default workloads.map(({ setUp, ...workload }) => ({
  ...workload,
  contenders: Object.fromEntries(
    Object.entries(libraries).map(([name, load]) => [name, async () => setUp(await load())]),
  ),
}));
