// Each task of twins.js in its other form: with the signal in place of the token, or the other way round.

import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import {
  CancellationToken,
  delay,
  fromCallback,
  runWithTimeout,
  waitForEvent,
  withTimeout,
} from "cancelkit";
import { connecting, link, lock, long } from "./twins.js";

const wait = (ms, signal) => sleep(ms, null, { signal });

function listening(signal, listener, work) {
  signal.addEventListener("abort", listener);
  return work().finally(() => signal.removeEventListener("abort", listener));
}

/** It takes a while, and is not cancelled halfway. */
async function take(signal, state) {
  signal.throwIfAborted();
  await sleep(3);
  state.isHeld = true;
}

/** The deadline is set last, so that it cannot pass before the listener is there. */
function timingOut(signal, close) {
  const source = link(signal);
  const own = source.token.signal;
  const waiting = listening(
    own,
    () => own.reason.name === "TimeoutError" && close(),
    () => wait(9000, own),
  );
  source.cancelAfter(20);
  return waiting.catch(() => signal.throwIfAborted());
}

/** As with a signal, it does not hear of a cancellation that came before it. */
function listenTo(token, state) {
  return fromCallback((resolve, reject) => {
    const timer = setTimeout(resolve, long(state)).unref();
    if (token.isCancellationRequested) return;
    return token.onCancellationRequested(() => (clearTimeout(timer), reject(token.signal.reason)));
  });
}

const release = (state) => () => (state.isHeld = false);
const failAs = (make) => (cause) => Promise.reject(make(cause));

/** By the twin's name: what the check says of the faulty task, the faulty task and the repaired one. */
export const otherForms = {
  "fails by itself": [
    /^The task failed although/,
    ({ signal }) => wait(1, signal).then(() => JSON.parse("{")),
    ({ signal }) => wait(1, signal).then(() => JSON.parse("{}")),
  ],
  "swallows the cancellation": [
    /^The task succeeded with/,
    ({ signal }) => wait(1, signal).catch(() => "fallback"),
    ({ signal }) => wait(1, signal).catch(() => signal.throwIfAborted()),
  ],
  "does not pass its token on": [
    /^The task was still running/,
    async ({ signal }, state) => (
      signal.throwIfAborted(),
      sleep(long(state), null, { ref: false })
    ),
    (token, state) => delay(long(state), token),
  ],
  "turns the cancellation into a failure": [
    /^The task rejected with something other/,
    ({ signal }) => wait(1, signal).then(() => wait(1, signal).catch(failAs(() => new Error()))),
    ({ signal }) =>
      wait(1, signal).then(() =>
        wait(1, signal).catch(failAs((cause) => new Error("", { cause }))),
      ),
  ],
  "keeps a listener": [
    /^The task left 1 abort listener/,
    ({ signal }) => (signal.addEventListener("abort", () => {}), wait(1, signal)),
    ({ signal }) =>
      listening(
        signal,
        () => {},
        () => wait(1, signal),
      ),
  ],
  "keeps a link whose signal it gave to AbortSignal.any": [
    /^The task left 1 listener or link/,
    ({ signal }) => wait(1, AbortSignal.any([link(signal).token.signal])),
    ({ signal }, _state, source = link(signal)) =>
      wait(1, AbortSignal.any([source.token.signal])).finally(() => source.dispose()),
  ],
  "keeps an abort listener on a linked token's signal": [
    /^The task left 1 abort listener on a linked token's signal/,
    ({ signal }) => (link(signal).token.signal.addEventListener("abort", String), wait(1, signal)),
    ({ signal }) => wait(1, link(signal).token.signal),
  ],
  "leaves the loser of a race waiting": [
    /^The task left 1 abort listener/,
    ({ signal }) => Promise.race([wait(1, signal), once(new EventTarget(), "never", { signal })]),
    ({ signal }) => withTimeout(9000, (own) => wait(1, own.signal), signal),
  ],
  "keeps an abort listener": [
    /^The task left 1 listener or link/,
    (token) => (token.onCancellationRequested(String), delay(1, token)),
    (token) => delay(1, token).finally(token.onCancellationRequested(String)),
  ],
  "keeps one by way of node:events": [
    /^The task left 1 listener or link/,
    (token) => Promise.race([delay(1, token), waitForEvent(new EventTarget(), "never", token)]),
    (token) => CancellationToken.race(token).racePromise(delay(1, token)),
  ],
  "leaves a rejection unhandled": [
    /^The task left a rejection unhandled/,
    ({ signal }, _state, second = wait(2, signal)) => wait(1, signal).then(() => second),
    ({ signal }) => Promise.all([wait(2, signal), wait(1, signal)]),
  ],
  "has an abort listener that throws": [
    /^A cancellation listener threw/,
    (token, state) => connecting(token, () => state.socket.close()),
    (token, state) => connecting(token, () => state.socket?.close()),
  ],
  "has a listener that throws at a deadline of its own": [
    /^The task left an exception unhandled/,
    ({ signal }, state) => timingOut(signal, () => state.socket.close()),
    ({ signal }, state) => timingOut(signal, () => state.socket?.close()),
  ],
  "has a listener that throws": [
    /^The task left an exception unhandled/,
    ({ signal }, state) =>
      listening(
        signal,
        () => state.socket.close(),
        () => wait(5, signal),
      ),
    ({ signal }, state) =>
      listening(
        signal,
        () => state.socket?.close(),
        () => wait(5, signal),
      ),
  ],
  "checks its token between taking a lock and the try": [
    /^verify threw/,
    async ({ signal }, state) => {
      // Nothing but the look comes between the lock and the release.
      await wait(1, signal);
      state.isHeld = true;
      signal.throwIfAborted();
      await wait(1, signal).finally(release(state));
    },
    ({ signal }, state) => take(signal, state).then(() => wait(1, signal).finally(release(state))),
  ],
  "takes a lock through a helper that lets go, a window of one microtask": [
    /^verify threw/,
    ({ signal }, state) => withTimeout(9000, lock(state), signal).then(release(state)),
    ({ signal }, state) => runWithTimeout(9000, lock(state), signal).then(release(state)),
  ],
  "listens one microtask after it has checked, in the middle of its life": [
    /^The task was still running/,
    async (token, state) => {
      await delay(2, token);
      token.throwIfCancellationRequested();
      await null;
      await listenTo(token, state);
    },
    (token, state) => delay(2, token).then(() => delay(long(state), token)),
  ],
};
