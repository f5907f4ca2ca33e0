// Timers and the clock are looked up at each use, so that fake ones work.

/** Platforms fire a longer timer at once, so a long wait is made of several. */
const LONGEST_TIMER = 2 ** 31 - 1;

export interface Timer {
  stop(): void;
  /** Sets whether the process waits for this timer before it exits. At first it does. */
  keepAlive(keepsAlive: boolean): void;
}

export function now(): number {
  return performance.now();
}

/** To the microsecond, since in floating point 33.3 + 100 - 33.3 is a little over 100. */
export function timeBetween(start: number, end: number): number {
  return Math.round((end - start) * 1000) / 1000;
}

/** A `setTimeout` of any length. */
export function startTimer(ms: number, callback: () => void): Timer {
  /** A number in browsers. */
  let handle: NodeJS.Timeout;
  /** Kept, because fake timers may have been switched on or off by the time it is needed. */
  let clear: typeof clearTimeout;
  let isKeptAlive = true;
  const startPart = (): void => {
    const part = Math.min(Math.max(Math.ceil(ms), 0), LONGEST_TIMER);
    ms -= part;
    clear = clearTimeout;
    handle = setTimeout(ms > 0 ? startPart : callback, part);
    if (!isKeptAlive) handle.unref?.();
  };
  startPart();
  return {
    stop: () => clear(handle),
    keepAlive(keepsAlive) {
      if (keepsAlive !== isKeptAlive) handle[keepsAlive ? "ref" : "unref"]?.();
      isKeptAlive = keepsAlive;
    },
  };
}
