// Small functions with one mistake each, beside their repaired twins. `state` is fresh for each check.

import { addAbortListener, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { CancellationTokenSource, delay, runWithTimeout, withTimeout } from "cancelkit";

export const link = (token) => CancellationTokenSource.createLinkedTokenSource(token);
export const lock = (state) => (token) =>
  token.racePromise(
    () => sleep(3).then(() => (state.isHeld = true)),
    () => (state.isHeld = false),
  );
export const long = (state) => (state.runs++ === 0 ? 20 : 1500);

/** Resolves a little later, and hears of an abort only while it waits. */
function listenTo(signal, state) {
  let onAbort;
  return new Promise((resolve, reject) => {
    // It is told of the end only in the first run, so that a missed abort shows.
    const timer = setTimeout(resolve, long(state)).unref();
    onAbort = () => (clearTimeout(timer), reject(signal.reason));
    signal.addEventListener("abort", onAbort);
  }).finally(() => signal.removeEventListener("abort", onAbort));
}

export function connecting(token, close) {
  // Listening to a token that is already cancelled would throw here, and not in `cancel()`.
  let isLate = true;
  const unregister = token.onCancellationRequested(() => isLate || close());
  isLate = false;
  return delay(5, token).finally(unregister);
}

function closingOnAbort(token, close) {
  token.signal.addEventListener("abort", close);
  return delay(5, token).finally(() => token.signal.removeEventListener("abort", close));
}

/** The deadline is set last, so that it cannot pass before the listener is there. */
function timingOut(token, close) {
  const source = link(token);
  source.token.onCancellationRequested(({ name }) => name === "TimeoutError" && close());
  const waiting = delay(9000, source.token);
  source.cancelAfter(20);
  return waiting.catch(() => token.throwIfCancellationRequested());
}

export const twins = [
  {
    name: "fails by itself",
    says: /^The task failed although its token was not cancelled: SyntaxError.*$/,
    faulty: (token) => delay(1, token).then(() => JSON.parse("{")),
    repaired: (token) => delay(1, token).then(() => JSON.parse("{}")),
  },
  {
    name: "swallows the cancellation",
    says: /^The task succeeded with a token that was already cancelled.*\n.*before it started/,
    faulty: (token) => delay(1, token).catch(() => "fallback"),
    repaired: (token) =>
      delay(1, token).catch(() => (token.throwIfCancellationRequested(), "fallback")),
  },
  {
    name: "does not pass its token on",
    says: /^The task was still running 100 ms after it was cancelled.*\n.*after it checked or listened to the token for the 1st time\.\n.*last seen at .*faulty/,
    async faulty(token, state) {
      token.throwIfCancellationRequested();
      await sleep(long(state), null, { ref: false });
    },
    repaired: (token, state) => sleep(long(state), null, { signal: token.signal }),
  },
  {
    name: "turns the cancellation into a failure",
    says: /^The task rejected with something other than the token's cancellation: Error: Failed\n.*for the \d+\w\w time/,
    async faulty(token) {
      await delay(1, token);
      await delay(1, token).catch(() => Promise.reject(new Error("Failed")));
    },
    async repaired(token) {
      await delay(1, token);
      await delay(1, token).catch((cause) => Promise.reject(new Error("Failed", { cause })));
    },
  },
  {
    name: "keeps a listener",
    says: /^The task left 1 listener or link on the token.*\n {2}Registered at .*faulty.*twins\.js:\d+.*$/,
    async faulty(token) {
      const unregister = token.onCancellationRequested(() => {});
      token.onCancellationRequested(() => {}); // leaks
      await delay(1, token).finally(unregister);
    },
    repaired: (token) => delay(1, token).finally(token.onCancellationRequested(() => {})),
  },
  {
    name: "keeps a link whose signal it gave to AbortSignal.any",
    says: /^The task left 1 listener or link on the token.*\n {2}Registered at .*faulty.*twins\.js:\d+.*$/,
    async faulty(token) {
      await sleep(1, null, { signal: AbortSignal.any([link(token).token.signal]) }); // leaks
    },
    async repaired(token) {
      const source = link(token);
      const signal = AbortSignal.any([source.token.signal]);
      await sleep(1, null, { signal }).finally(() => source.dispose());
    },
  },
  {
    name: "keeps an abort listener on a linked token's signal",
    says: /^The task left 1 abort listener on a linked token's signal.*\n {2}Registered at .*faulty.*twins\.js:\d+.*$/,
    async faulty(token) {
      link(token).token.signal.addEventListener("abort", String); // leaks
      await delay(1, token);
    },
    repaired: (token) => sleep(1, null, { signal: link(token).token.signal }),
  },
  {
    name: "leaves the loser of a race waiting",
    says: /^The task left 1 listener or link on the token.*\n {2}Registered at .*faulty.*twins\.js:\d+.*$/,
    async faulty(token) {
      await Promise.race([delay(1, token), token.racePromise(new Promise(() => {}))]); // leaks
    },
    repaired: (token) => withTimeout(9000, (own) => delay(1, own), token),
  },
  {
    name: "keeps an abort listener",
    says: /^The task left 1 abort listener on the token's signal.*\n {2}Registered at .*faulty.*twins\.js:\d+.*$/,
    async faulty({ signal }) {
      signal.addEventListener("abort", String, { once: true }); // leaks
      await sleep(1, null, { signal });
    },
    async repaired({ signal }) {
      const [over, listener] = [new AbortController(), () => {}];
      signal.addEventListener("abort", () => {}, { signal: over.signal });
      for (let times = 0; times < 2; times++) signal.addEventListener("abort", listener, true);
      await sleep(1, null, { signal }).finally(() => over.abort());
      setTimeout(() => signal.removeEventListener("abort", listener, { capture: true }), 5);
    },
  },
  {
    name: "keeps one by way of node:events",
    says: /^The task left 1 abort listener.*\n {2}Registered at .*faulty.*twins\.js:\d+.*$/,
    async faulty({ signal }) {
      await Promise.race([sleep(1, null, { signal }), once(signal, "abort")]); // leaks
    },
    async repaired({ signal }) {
      const registration = addAbortListener(signal, () => {});
      await sleep(1, null, { signal }).finally(() => registration[Symbol.dispose]());
    },
  },
  {
    name: "leaves a rejection unhandled",
    says: /^The task left a rejection unhandled: AbortError.*\n {2}It was cancelled /,
    async faulty(token) {
      const second = delay(2, token);
      await delay(1, token);
      await second;
    },
    repaired: (token) => Promise.all([delay(2, token), delay(1, token)]),
  },
  {
    name: "has an abort listener that throws",
    says: /^The task left an exception unhandled: TypeError.*\n {2}It was cancelled /,
    faulty: (token, state) => closingOnAbort(token, () => state.socket.close()),
    repaired: (token, state) => closingOnAbort(token, () => state.socket?.close()),
  },
  {
    name: "has a listener that throws at a deadline of its own",
    says: /^The task left an exception unhandled: AggregateError/,
    faulty: (token, state) => timingOut(token, () => state.socket.close()),
    repaired: (token, state) => timingOut(token, () => state.socket?.close()),
  },
  {
    name: "has a listener that throws",
    says: /^A cancellation listener threw: TypeError/,
    faulty: (token, state) => connecting(token, () => state.socket.close()),
    repaired: (token, state) => connecting(token, () => state.socket?.close()),
  },
  {
    name: "checks its token between taking a lock and the try",
    says: /^verify threw after the task had ended: Error: The lock is held\n.*for the \d+\w\w time\.\n.*last seen at .*twins\.js/,
    async faulty(token, state) {
      await lock(state)(token);
      token.throwIfCancellationRequested();
      await delay(1, token).finally(() => (state.isHeld = false));
    },
    async repaired(token, state) {
      await lock(state)(token);
      await delay(1, token).finally(() => (state.isHeld = false));
    },
  },
  {
    name: "takes a lock through a helper that lets go, a window of one microtask",
    says: /^verify threw after the task had ended: Error: The lock is held/,
    faulty: (token, state) =>
      withTimeout(9000, lock(state), token).then(() => (state.isHeld = false)),
    repaired: (token, state) =>
      runWithTimeout(9000, lock(state), token).then(() => (state.isHeld = false)),
  },
  {
    name: "listens one microtask after it has checked, in the middle of its life",
    says: /^The task was still running 100 ms/,
    async faulty({ signal }, state) {
      await sleep(2, null, { signal });
      signal.throwIfAborted();
      await null;
      await listenTo(signal, state);
    },
    async repaired({ signal }, state) {
      await sleep(2, null, { signal });
      await null;
      signal.throwIfAborted();
      await listenTo(signal, state);
    },
  },
];

/** The arguments of `checkCancellable` for one of the twins. */
export function argumentsFor(twin) {
  const state = { isHeld: false, runs: 0 };
  function verify() {
    if (state.isHeld) throw new Error("The lock is held");
  }
  return [(token) => twin(token, state), { within: 100, verify }];
}
