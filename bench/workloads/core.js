// A workload's `setUp(library)` returns a function that does the operation `count` times. If only
// part of that is to be timed, the function returns the milliseconds that the part took.

import assert from "node:assert/strict";
import { libraries, withContenders } from "../libraries.js";
import { racing, requests } from "./requests.js";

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
    setUp:
      ({ create, token }) =>
      (count) => {
        for (let i = 0; i < count; i++) token((sink[i & 63] = create()));
      },
  },
  {
    name: "read the flag",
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
  { name: "register and unregister", setUp: registerAndUnregister(0) },
  { name: "register and unregister among 1,000", setUp: registerAndUnregister(1000) },
  {
    name: "create, register, cancel",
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
    operations: 100,
    setUp: requests(racing((step) => Promise.resolve(step))),
  },
  { name: "cancel 1,000 racing children", setUp: cancelChildren("race") },
  { name: "cancel them, peers sharing one error", setUp: cancelChildren("raceSharingError") },
];

export default withContenders(workloads, libraries);
