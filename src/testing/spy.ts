// Learns where each listener was registered, by wrapping the three ways to listen to a token for as
// long as a check runs. The core has no hook for it, so programs that do not test pay nothing.

import { toUnregister } from "../base/unregister.js";
import { CancellationToken, type Task } from "../core/index.js";
import { ignore } from "../shared/cancelling.js";
import { AbortListeners } from "./abort-listeners.js";
import { captureCaller } from "./callers.js";
import type { Subject } from "./subject.js";

const subjects = new Set<Subject>();
let restore = ignore;

/** Gives the function that ends the spying. Several checks may run at once. */
export function spyOn(subject: Subject): () => void {
  if (subjects.size === 0) restore = wrapTokenMethods();
  subjects.add(subject);
  return () => {
    subjects.delete(subject);
    if (subjects.size === 0) restore();
  };
}

function subjectsAbove(token: CancellationToken): Subject[] {
  return [...subjects].filter((subject) => subject.reaches(token));
}

/** Gives the function to call when the registration is over. */
function record(token: CancellationToken, above: Subject[]): () => void {
  const registration = { token, caller: captureCaller(), isOver: false };
  for (const subject of above) subject.registrations.push(registration);
  return () => void (registration.isOver = true);
}

function wrapTokenMethods(): () => void {
  const { prototype } = CancellationToken;
  const originals = Object.getOwnPropertyDescriptors(prototype);
  const { onCancellationRequested, racePromise } = prototype;

  prototype.onCancellationRequested = function (listener, thisArg, disposables) {
    const above = subjectsAbove(this);
    const unregister = onCancellationRequested.call(this, listener, thisArg, disposables);
    if (above.length === 0) return unregister;
    const end = record(this, above);
    const wrapped = toUnregister(() => (end(), unregister()));
    disposables?.splice(disposables.indexOf(unregister), 1, wrapped);
    return wrapped;
  };

  prototype.racePromise = function <T>(
    work: PromiseLike<T> | Task<T>,
    onLate?: (value: T) => void,
  ) {
    const above = subjectsAbove(this);
    const race = (what: typeof work) => racePromise.call(this, what, onLate as never) as Promise<T>;
    if (above.length === 0) return race(work);
    function note<Work>(started: Work): Work {
      if (onLate && started instanceof Promise)
        for (const { lateWork } of above) lateWork.push(started);
      return started;
    }
    const end = record(this, above);
    const result = race(typeof work === "function" ? (token) => note(work(token)) : note(work));
    result.then(end, end);
    return result;
  };

  Object.defineProperty(prototype, "signal", {
    get(this: CancellationToken): AbortSignal {
      const above = subjectsAbove(this);
      const signal = originals.signal.get!.call(this);
      if (above.length === 0 || Object.keys(signal).includes("aborted")) return signal;
      const owner = above.find(({ token }) => token === this);
      if (owner) owner.hasSignal = true;
      record(
        this,
        above.filter((subject) => subject !== owner),
      );
      const listeners = new AbortListeners();
      for (const subject of above) subject.abortListeners.set(this, listeners);
      countUses(signal, above, listeners.methodsFor(signal));
      return signal;
    },
  });

  return () => void Object.defineProperties(prototype, originals as never);
}

/** Code that holds the signal uses that, and not the token. `methods` replace the signal's own. */
function countUses(signal: AbortSignal, above: Subject[], methods: object): void {
  Object.assign(signal, methods);
  for (const name of ["aborted", "throwIfAborted", "addEventListener"]) {
    Object.defineProperty(signal, name, {
      configurable: true,
      enumerable: true,
      get(): unknown {
        for (const subject of above) subject.useSignal(name !== "addEventListener");
        return Reflect.get(name in methods ? methods : Object.getPrototypeOf(signal), name, signal);
      },
    });
  }
}
