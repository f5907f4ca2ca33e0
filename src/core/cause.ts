import { type CancellationError, TimeoutError, toCancellationError } from "./errors.js";

let causesMade = 0;

/**
 * Why and when a token is cancelled, or for a deadline, when it will be. Every token that it
 * reaches shares the one object, and so the one error.
 */
export class Cause {
  #reason: unknown;
  #error: CancellationError | undefined;

  constructor(
    readonly time: number,
    reason?: unknown,
    /** Set for a deadline, whose reason is made only if someone asks for it. */
    readonly duration?: number,
    /** Decides between causes of the same time. */
    readonly order = ++causesMade,
    /** Makes the error, where that does not follow from the reason. */
    readonly makeError?: () => CancellationError | undefined,
  ) {
    this.#reason = reason;
  }

  get reason(): unknown {
    return this.duration === undefined ? this.#reason : this.error;
  }

  get error(): CancellationError {
    return (this.#error ??=
      this.duration === undefined
        ? (this.makeError?.() ?? toCancellationError(this.#reason))
        : new TimeoutError(`Timed out after ${this.duration} ms`));
  }

  precedes(other: Cause): boolean {
    return (this.time - other.time || this.order - other.order) < 0;
  }
}

/** Stands for "may be cancelled, but has no deadline". Later than every deadline. */
export const SOMEDAY = new Cause(Number.MAX_VALUE);
/** Stands for "cannot be cancelled". Later still. */
export const NEVER = new Cause(Infinity);
