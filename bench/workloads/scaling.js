// The cost of one listener, link or task, in graphs of several sizes. Equal columns mean linear growth.

import assert from "node:assert/strict";
import { kit } from "../kit.js";

const link = (token) => kit.CancellationTokenSource.createLinkedTokenSource(token).token;

/** Each builds a graph below `token` that calls `listener` as often as it returns. */
const shapes = {
  "listeners: register, cancel"(token, size, listener) {
    for (let i = 0; i < size; i++) token.onCancellationRequested(listener);
    return size;
  },
  "listeners: register, unregister"(token, size, listener) {
    const registrations = [];
    for (let i = 0; i < size; i++) registrations.push(token.onCancellationRequested(listener));
    for (const unregister of registrations) unregister();
    return 0;
  },
  "links, wide: link, listen, cancel"(token, size, listener) {
    for (let i = 0; i < size; i++) link(token).onCancellationRequested(listener);
    return size;
  },
  "links, deep: link, listen, cancel"(token, size, listener) {
    for (let i = 0; i < size; i++) (token = link(token)).onCancellationRequested(listener);
    return size;
  },
};

function contender(build, size) {
  return () => (count) => {
    const start = performance.now();
    for (let i = 0; i < count; i++) {
      const source = new kit.CancellationTokenSource();
      let calls = 0;
      const expected = build(source.token, size, () => calls++);
      source.cancel();
      assert.equal(calls, expected);
    }
    return (performance.now() - start) / size;
  };
}

const closing = (size) => () => async (count) => {
  const start = performance.now();
  for (let i = 0; i < count; i++) {
    const supervisor = new kit.TaskSupervisor({ onError: assert.ifError });
    for (let left = size; left > 0; left--) supervisor.spawn((token) => kit.delay(Infinity, token));
    await supervisor.close();
  }
  return (performance.now() - start) / size;
};

const atEachSize = (name, makeContender, sizes = [1000, 10_000, 100_000, 300_000]) => ({
  name,
  contenders: Object.fromEntries(
    sizes.map((size) => [size.toLocaleString("en"), makeContender(size)]),
  ),
});

export default [
  ...Object.entries(shapes).map(([name, build]) =>
    atEachSize(name, (size) => contender(build, size)),
  ),
  {
    ...atEachSize("a supervisor's tasks: spawn, close", closing, [1000, 3000, 10_000]),
    needs: "TaskSupervisor",
  },
];
