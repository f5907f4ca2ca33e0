import { type CancellationError, toCancellationError } from "../base/errors.js";

/** Why and when a token is cancelled. All that it reaches share the one object, and so its error. */
export interface Cause {
  readonly time: number;
  /** Decides between causes of the same time. */
  readonly order: number;
  readonly reason: unknown;
  /** For an error that does not follow from the reason. */
  makeError?(): CancellationError | undefined;
  error?: CancellationError;
  /** Whether it came from an `AbortSignal`, whose users throw the reason itself. */
  isFromSignal?: boolean;
}

let causesMade = 0;

export function nextOrder(): number {
  return ++causesMade;
}

/** The error is made when it is first needed. */
export function errorOf(cause: Cause): CancellationError {
  return (cause.error ??= cause.makeError?.() ?? toCancellationError(cause.reason, errorOf));
}

function precedes(a: Cause, b: Cause): boolean {
  return a.time === b.time ? a.order < b.order : a.time < b.time;
}

export function earliestOf<C extends Cause>(a: C | undefined, b: C | undefined): C | undefined {
  return a === undefined || (b !== undefined && precedes(b, a)) ? b : a;
}

export function latestOf(a: Cause, b: Cause): Cause {
  return precedes(a, b) ? b : a;
}
