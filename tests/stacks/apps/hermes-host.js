// What React Native provides and the bare VM does not. The VM's own setTimeout ignores the delay.

import { AbortController } from "abort-controller/dist/abort-controller";

const runSoon = globalThis.setTimeout;
const timers = new Set();

function pump() {
  const [next] = [...timers].sort((a, b) => a.time - b.time);
  if (next && next.time <= Date.now() && timers.delete(next)) next.callback();
  // The VM's promises share this queue, and get a few turns first, as microtasks would.
  if (!isOver) Array.from({ length: 20 }).reduce((then) => () => runSoon(then, 0), pump)();
}

let isOver = false;
export function finish(text) {
  isOver = true;
  print(text);
}

Object.assign(globalThis, {
  AbortController,
  console: { assert() {}, error: print },
  setTimeout(callback, ms) {
    const timer = { callback, time: Date.now() + ms };
    timers.add(timer);
    return timer;
  },
  clearTimeout: (timer) => timers.delete(timer),
});
pump();
