// Points the stack of an error at the user's code. Nothing here runs until there is an error, and an
// engine without `captureStackTrace` loses only the frames.

export type Frame = (...args: never[]) => unknown;

/** The function through which the cancellation now being delivered came in. */
export let entrance: Frame | undefined;

/** Our timeouts, each with the stack that it was made with, which shows no more than a timer. */
export const timeouts = new WeakMap<object, string | undefined>();

/** Gives the entrance to go back to, since a listener may cancel something else. */
export function enterThrough(frame: Frame | undefined): Frame | undefined {
  const outer = entrance;
  entrance = frame;
  return outer;
}

/** Starts the stack of a new error at whoever caused the cancellation, or else at `above`'s caller. */
export function locate<E extends Error>(error: E, above: Frame): E {
  Error.captureStackTrace?.(error, entrance ?? above);
  if (error.name === "TimeoutError") timeouts.set(error, error.stack);
  return error;
}

/**
 * Gives a timeout the stack of the first to receive it: what called `above`, and what awaits that.
 * `fetch` may have done so itself, or on some Nodes have left it with no frame at all.
 */
export function explain(error: Error, above: Frame): Error {
  if (entrance || !timeouts.has(error)) return error;
  const { stack = "" } = error;
  if (stack === timeouts.get(error) || !stack.includes("\n"))
    Error.captureStackTrace?.(error, above);
  return error;
}

/**
 * Rejects a waiter's promise with the token's error. A timeout goes by way of a `then` handler, in
 * which V8 lists the async functions that wait. It does for every waiter, so that they stay in order.
 */
export function rejectWaiter(
  resolve: (promise: Promise<never>) => void,
  reject: (error: unknown) => void,
  error: Error,
): void {
  if (error.name === "TimeoutError") resolve(explainedRejection(error));
  else reject(error);
}

function explainedRejection(error: Error): Promise<never> {
  function rethrow(): never {
    throw explain(error, rethrow);
  }
  // The first `then` gives the waiter's promise the microtask that it needs to follow this one.
  return Promise.resolve().then().then(rethrow);
}
