// All that depends on the insides of Node's `AbortSignal`. To let go of a signal that nobody listens to,
// we have to learn who does, and the platform has no way to ask. But Node tells a signal of each listener
// that comes or goes, through two methods under symbols. And `AbortSignal.any`, which adds no listener,
// reads the `kComposite` of each input. A self-test shows whether all that still holds. Where it does
// not, as on other platforms, no signal is watched, and each is held as if it were listened to.

export interface Watcher {
  /** How many `abort` listeners the signal has. */
  listeners: number;
  /** Whether something follows the signal, and we will not learn when it stops. */
  isPinned: boolean;
  /** Called when one of those has changed, and with true before the signal is read or gets a listener. */
  update(isLook?: boolean): void;
}

/** The watcher is on the signal itself, since a proxy or a transferable copy comes with another `this`. */
const WATCHER = Symbol();
type Watched = AbortSignal & { [WATCHER]?: Watcher };
type Method = (this: Watched, ...args: unknown[]) => unknown;

/** It says whether the watcher will be kept up to date. */
type Watch = (signal: AbortSignal, watcher: Watcher) => boolean;

let watch: Watch | undefined;

export const watchSignal: Watch = (signal, watcher) => (watch ??= testedWatch())(signal, watcher);

export function watcherOf(signal: Watched | undefined): Watcher | undefined {
  return signal?.[WATCHER];
}

function testedWatch(): Watch {
  try {
    const { signal } = new AbortController();
    const candidate = createWatch(signal);
    const watcher: Watcher = { listeners: 0, isPinned: false, update() {} };
    candidate(signal, watcher);
    signal.addEventListener("abort", watcher.update as () => void);
    const isCounted = watcher.listeners === 1 && !watcher.isPinned;
    AbortSignal.any([signal]);
    if (isCounted && watcher.isPinned) return candidate;
  } catch {
    // It has other insides.
  }
  return () => false;
}

function createWatch(sample: AbortSignal): Watch {
  const platform: Record<PropertyKey, Method> = Object.getPrototypeOf(sample);
  const prototype = Object.create(platform);
  /** Node's own methods read `kComposite` too. */
  let methodsRunning = 0;

  function wrap(original: Method, isLook: boolean): Method {
    return function (...args) {
      const watcher = this[WATCHER]!;
      if (!isLook && args[1] === "abort") watcher.listeners = args[0] as number;
      watcher.update(isLook);
      methodsRunning++;
      try {
        return original.apply(this, args);
      } finally {
        methodsRunning--;
      }
    };
  }
  for (const name of ["aborted", "reason"]) {
    const { get } = Object.getOwnPropertyDescriptor(platform, name)!;
    Object.defineProperty(prototype, name, { get: wrap(get!, true), configurable: true });
  }
  for (const name of ["throwIfAborted", "addEventListener"]) {
    prototype[name] = wrap(platform[name]!, true);
  }
  // Node calls these with the new count, and the type of event.
  for (const name of ["kNewListener", "kRemoveListener"]) {
    const key = symbolOf(platform, name)!;
    prototype[key] = wrap(platform[key]!, false);
  }

  const compositeKey = symbolOf(sample, "kComposite")!;
  function isComposite(this: Watched): boolean {
    if (methodsRunning > 0) return false;
    this[WATCHER]!.isPinned = true;
    this[WATCHER]!.update();
    return false;
  }
  return (signal, watcher) => {
    if (Object.getPrototypeOf(signal) !== platform) return false;
    Object.setPrototypeOf(signal, prototype);
    Object.defineProperty(signal, WATCHER, { value: watcher });
    Object.defineProperty(signal, compositeKey, { get: isComposite, enumerable: false });
    return true;
  };
}

function symbolOf(object: object, name: string): symbol | undefined {
  return Object.getOwnPropertySymbols(object).find((key) => key.description === name);
}

/** From Node 24 on, neither a signal nor `fetch` limits its listeners. Lifting the limit is slow. */
const HAS_NO_LIMIT = parseInt(globalThis.process?.versions?.node) >= 24;

/** Pinned, because `fetch` sets a limit of 1,500 on a signal that it has listened to ten times. */
const NO_LIMIT = { get: () => Infinity, set() {} };

/** Where Node keeps a signal's limit. It is remembered, since the search is slow. */
let limitKey: symbol | undefined;

/** Older Nodes warn about a signal with many listeners. This is `setMaxListeners` without the import. */
export function liftListenerLimit(signal: AbortSignal): void {
  if (HAS_NO_LIMIT) return;
  limitKey ??= symbolOf(signal, "events.maxEventTargetListeners");
  if (limitKey && limitKey in signal) Object.defineProperty(signal, limitKey, NO_LIMIT);
}
