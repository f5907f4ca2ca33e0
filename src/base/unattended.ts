/**
 * Runs something that has no caller to throw to. What it throws is raised as uncaught, without
 * disturbing the code now running.
 */
export function runUnattended(action: () => void): void {
  try {
    action();
  } catch (error) {
    queueMicrotask(() => {
      throw error;
    });
  }
}
