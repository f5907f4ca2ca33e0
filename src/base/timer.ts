// Timers and the clock are looked up at each use, so that fake ones work.

/** Platforms fire a longer timer at once, so a long wait is made of several. */
const LONGEST_TIMER = 2 ** 31 - 1;

let lastDate = 0;
let elapsed = 0;

/** For a sandbox without `performance`. The date may be set back, so only its steps forward count. */
const DATE_CLOCK = {
  now(): number {
    const date = Date.now();
    elapsed += Math.max(date - lastDate, 0);
    lastDate = date;
    return elapsed;
  },
};

export function now(): number {
  return (globalThis.performance ?? DATE_CLOCK).now();
}

/** A `setTimeout` of any length. */
export class Timer {
  /** A number in browsers. */
  #handle: NodeJS.Timeout | undefined;
  /** Kept, because fake timers may have been switched on or off by the time it is needed. */
  #clear!: typeof clearTimeout;
  #keepsAlive = true;

  constructor(ms: number, callback: () => void) {
    this.#start(ms, callback);
  }

  #start(ms: number, callback: () => void): void {
    const next = ms > LONGEST_TIMER ? () => this.#start(ms - LONGEST_TIMER, callback) : callback;
    this.#clear = clearTimeout;
    this.#handle = setTimeout(next, Math.min(Math.max(Math.ceil(ms), 0), LONGEST_TIMER));
    if (!this.#keepsAlive) this.#handle.unref?.();
  }

  stop(): void {
    // Browsers refuse to have it called as a method of ours.
    const clear = this.#clear;
    clear(this.#handle);
  }

  /** Sets whether the process waits for this timer before it exits. At first it does. */
  keepAlive(keepsAlive: boolean): void {
    if (keepsAlive !== this.#keepsAlive) this.#handle![keepsAlive ? "ref" : "unref"]?.();
    this.#keepsAlive = keepsAlive;
  }
}
