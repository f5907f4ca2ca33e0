// What `latest` and `useCancellableCallback` share.

import { checkDuration, checkFunction, checkOptions } from "../../base/checks.js";
import type { CancellationToken, CancellationTokenSource, TokenLike } from "../../core/index.js";
import { cancelUnattended, linkedSource } from "../../shared/cancelling.js";
import { delay } from "../delay.js";
import { runSupersedable } from "./race-and-release.js";

export interface Settings<A extends unknown[], T> {
  debounce: number;
  ifCancelled: ((...args: A) => T | PromiseLike<T>) | undefined;
}

/** Makes a function whose every call cancels the one before, and then runs `start`. */
export function superseding<A extends unknown[], T>(
  getParent: () => TokenLike,
  getSettings: () => Settings<A, T>,
  start: (self: unknown, args: A, token: CancellationToken) => T | PromiseLike<T>,
): ((...args: A) => Promise<T>) & { cancel(reason?: unknown): void } {
  let current: CancellationTokenSource | undefined;

  function call(this: unknown, ...args: A): Promise<T> {
    const superseded = current;
    // Set first, because a listener of the superseded call may call again.
    const source = (current = linkedSource(getParent()));
    if (superseded) cancelUnattended(superseded, "Superseded by a newer call");
    const { ifCancelled } = getSettings();
    return runSupersedable(
      source,
      (own) => start(this, args, own),
      () => {
        if (current === source) current = undefined;
      },
      // A hook has new settings at each render.
      ifCancelled && (() => (getSettings().ifCancelled ?? ifCancelled).apply(this, args)),
    );
  }

  return Object.assign(call, { cancel: (reason?: unknown) => current?.cancel(reason) });
}

export function readOptions<A extends unknown[], T>(
  options: Partial<Settings<A, T>>,
): Settings<A, T> {
  checkOptions(options, "{ debounce: 200 }");
  const { debounce = 0, ifCancelled } = options;
  checkDuration("options.debounce", debounce);
  if (ifCancelled !== undefined) checkFunction("options.ifCancelled", ifCancelled);
  return { debounce, ifCancelled };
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
