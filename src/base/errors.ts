import { isPlatformTimeout } from "./foreign-errors.js";
import { type Frame, locate } from "./stacks.js";

/** Makes `instanceof` hold for errors from another copy of the package, but not for subclasses. */
function shareAcrossCopies(Class: { prototype: object }, name: string): void {
  const brand = Symbol.for(`cancelkit.${name}`);
  Object.defineProperty(Class.prototype, brand, {});
  Object.defineProperty(Class, Symbol.hasInstance, {
    value(this: typeof Class, value: object): boolean {
      return this === Class ? brand in Object(value) : {}.isPrototypeOf.call(this.prototype, value);
    },
  });
}

/**
 * What cancelled work throws. Its `name` is `"AbortError"` and its `code` is `"ABORT_ERR"`, so
 * handlers written for `AbortSignal` know it. A string reason is also the message.
 *
 * @example
 * const error = new CancellationError("Shutting down");
 * console.log(error.name, error.reason); // AbortError Shutting down
 */
export class CancellationError extends Error {
  override name = "AbortError";
  readonly code: string = "ABORT_ERR";
  /** Why the work was cancelled. `cause` holds the same value. */
  readonly reason: unknown;
  /** Real failures that this cancellation was thrown in place of, such as a failed rollback. `failuresOf` reads them. */
  declare readonly suppressed?: readonly unknown[];

  constructor(reason?: unknown) {
    super(typeof reason === "string" ? reason : "The operation was cancelled", { cause: reason });
    // The `cause` again, for engines that ignore the option.
    this.reason = this.cause = reason;
  }
}

/**
 * What work throws when its token times out. Its `name` is `"TimeoutError"`.
 *
 * @example
 * const { reason } = CancellationToken.timeout(0);
 * console.log(reason instanceof TimeoutError); // true
 */
export class TimeoutError extends CancellationError {
  override name = "TimeoutError";

  constructor(message = "Timed out") {
    super(message);
  }
}

shareAcrossCopies(CancellationError, "CancellationError");
shareAcrossCopies(TimeoutError, "TimeoutError");

/** The error that a cancellation with this reason throws. A new one has no frames from `above` up. */
export function toCancellationError(reason: unknown, above: Frame): CancellationError {
  let timeout: TimeoutError | undefined;
  try {
    if (reason instanceof CancellationError) return reason;
    if (isPlatformTimeout(reason)) {
      timeout = Object.assign(new TimeoutError(reason.message), { reason, cause: reason });
    }
  } catch {
    // A reason that cannot be read is a reason like any other.
  }
  return locate(timeout ?? new CancellationError(reason), above);
}

/** One cancellation may have several error objects. They all hold the same value under this key. */
const ORIGIN = Symbol.for("cancelkit.origin");

/** @internal Makes `error` one of the errors of the cancellation that `origin` names. */
export function standFor<E extends Error>(error: E, origin: unknown): E {
  return Object.defineProperty(error, ORIGIN, { value: origin });
}

/** @internal What all the errors of one cancellation have in common. Usually there is just the one. */
export function originOf(error: unknown): unknown {
  try {
    return (error as { [ORIGIN]?: object } | undefined)?.[ORIGIN] ?? error;
  } catch {
    return error;
  }
}

/** @internal An `AggregateError`, or its like on an engine that has none. */
export function aggregate(errors: unknown[], message: string): AggregateError {
  return typeof AggregateError === "function"
    ? new AggregateError(errors, message)
    : Object.assign(new Error(message), { name: "AggregateError", errors });
}

/** @internal */
export function listenersFailed(errors: unknown[]): AggregateError {
  return aggregate(errors, "A cancellation listener threw");
}
