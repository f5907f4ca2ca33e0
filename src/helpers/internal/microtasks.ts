/** Enough for an outcome to pass through a dozen async functions. */
const MICROTASKS = 64;

/** Lets the code that is already on its way run, until `isDone`. It needs no timer, and waits for no I/O. */
export async function awaitMicrotasks(isDone: () => boolean): Promise<void> {
  for (let left = MICROTASKS; left > 0 && !isDone(); left--) await undefined;
}
