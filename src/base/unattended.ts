/** Runs something that has no caller to throw to. What it throws is raised as uncaught. */
export function runUnattended(action: () => void): void {
  try {
    action();
  } catch (error) {
    raiseUncaught(error);
  }
}

/** It does not disturb the code now running. */
export function raiseUncaught(error: unknown): void {
  const raise = (): never => {
    throw error;
  };
  // A sandbox without it reports an unhandled rejection instead.
  if (typeof queueMicrotask === "function") queueMicrotask(raise);
  else void Promise.resolve().then(raise);
}
