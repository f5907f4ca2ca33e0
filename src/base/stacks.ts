// Points the stack of an error at the user's code. Nothing here runs until there is an error, and an
// engine without `captureStackTrace` loses only the frames.

export type Frame = (...args: never[]) => unknown;

/** The function through which the cancellation now being delivered came in. */
export let entrance: Frame | undefined;

/** Our timeouts, each with the stack that it was made with, which shows no more than a timer. */
export const timeouts = new WeakMap<object, string | undefined>();

/** Sets the entrance. Gives the one before, to be put back, since a listener may cancel another token. */
export function enterThrough(frame: Frame | undefined): Frame | undefined {
  const outer = entrance;
  entrance = frame;
  return outer;
}

/**
 * A stack must never change what a program does. So edit one only in here, and only where that costs
 * no microtask. A frozen error or the program's own `prepareStackTrace` may cost the frames, but no more.
 */
export function editStack(edit: () => void): void {
  try {
    edit();
  } catch {
    // The error is thrown with the stack that it has.
  }
}

/** Starts the stack of a new error at whoever caused the cancellation, or else at `above`'s caller. */
export function locate<E extends Error>(error: E, above: Frame): E {
  editStack(() => {
    Error.captureStackTrace(error, entrance ?? above);
    if (error.name === "TimeoutError") timeouts.set(error, error.stack);
  });
  return error;
}

/**
 * Gives a timeout the stack of the first to receive it: what called `above`, and what awaits that.
 * `fetch` may have done so itself, or on some Nodes have left it with no frame at all.
 */
export function withCallerStack<E>(error: E, above: Frame = withCallerStack): E {
  const timeout = error as Error;
  editStack(() => {
    if (entrance || !timeouts.has(timeout)) return;
    if (timeout.stack === timeouts.get(timeout) || !timeout.stack!.includes("\n")) {
      Error.captureStackTrace(timeout, above);
    }
  });
  return error;
}
