/**
 * Runs something that has no caller to throw to. What it throws is raised as uncaught, without
 * disturbing the code now running.
 */
export function runUnattended(action: () => void): void {
  try {
    action();
  } catch (error) {
    const raise = (): never => {
      throw error;
    };
    // A sandbox without it reports an unhandled rejection instead.
    if (typeof queueMicrotask === "function") queueMicrotask(raise);
    else void Promise.resolve().then(raise);
  }
}
