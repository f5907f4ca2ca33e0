// Small functions that many parts need.

import { runUnattended } from "../base/unattended.js";

export function ignore(): void {}

/** Cancels where no user called `cancel()`, so what listeners throw is reported as uncaught. */
export function cancelUnattended(
  target: { cancel(reason?: unknown): void },
  reason?: unknown,
): void {
  runUnattended(() => target.cancel(reason));
}
