// What `latest` and `useCancellableCallback` share.

import { checkDuration, checkOptions } from "../../base/checks.js";
import type { CancellationToken, CancellationTokenSource, TokenLike } from "../../core/index.js";
import { cancelUnattended, link } from "../../shared/cancelling.js";
import { delay } from "../delay.js";
import { runSupersedable } from "./let-go.js";

/** Makes a function whose every call cancels the one before, and then runs `start`. */
export function superseding<A extends unknown[], T>(
  getParent: () => TokenLike,
  start: (self: unknown, args: A, token: CancellationToken) => T | PromiseLike<T>,
): ((...args: A) => Promise<T>) & { cancel(reason?: unknown): void } {
  let current: CancellationTokenSource | undefined;

  function call(this: unknown, ...args: A): Promise<T> {
    const superseded = current;
    // Set first, because a listener of the superseded call may call again.
    const source = (current = link(getParent()));
    if (superseded) cancelUnattended(superseded, "Superseded by a newer call");
    return runSupersedable(
      source,
      (own) => start(this, args, own),
      () => {
        if (current === source) current = undefined;
      },
    );
  }

  return Object.assign(call, { cancel: (reason?: unknown) => current?.cancel(reason) });
}

export function readDebounce(options: { debounce?: number }): number {
  checkOptions(options, "{ debounce: 200 }");
  const { debounce = 0 } = options;
  checkDuration("options.debounce", debounce);
  return debounce;
}

/** Starts the work after `ms` milliseconds, or at once if there are none. */
export function debounced<T>(
  ms: number,
  start: () => T | PromiseLike<T>,
  token: CancellationToken,
): T | PromiseLike<T> {
  if (ms <= 0) return start();
  return delay(ms, token).then(() => {
    token.throwIfCancellationRequested();
    return start();
  });
}
