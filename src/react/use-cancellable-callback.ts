import { useEffect, useInsertionEffect, useRef, useState } from "react";
import { checkFunction } from "../base/checks.js";
import type { CancellationToken } from "../core/index.js";
import type {
  ArgumentsOf,
  CallOf,
  CallOr,
  Exactly,
  TokenTaker,
} from "../helpers/internal/call-types.js";
import {
  debounced,
  readOptions,
  type Settings,
  superseding,
} from "../helpers/internal/superseding.js";
import { cancelUnattended } from "../shared/cancelling.js";
import { UNMOUNTED, useMount } from "./use-mount.js";

/**
 * `latest` as a hook: each call cancels the one before. The function keeps its identity, runs the
 * `fn` of the latest render, and is cancelled on unmount, after which it starts nothing. Write
 * `onClick={() => save()}`: given directly as a handler, it would get the event in place of the token.
 * As a form action it needs `ifCancelled`, because React treats a rejected action as a crash.
 *
 * @example
 * function useSearch(url: string) {
 *   const [matches, setMatches] = React.useState("");
 *   const search = useCancellableCallback(
 *     async (query: string, token: CancellationToken) => {
 *       try {
 *         const response = await fetch(`${url}?q=${query}`, { signal: token.signal });
 *         setMatches(await response.text());
 *       } catch (error) {
 *         for (const failure of failuresOf(error, token)) setMatches(`Failed: ${failure}`);
 *       }
 *     },
 *     { debounce: 200 },
 *   );
 *   return { matches, search };
 * }
 */
export function useCancellableCallback<F = TokenTaker, U = never>(
  fn: F & ([ArgumentsOf<F>] extends [never] ? never : unknown),
  options: { debounce?: number; ifCancelled(...args: ArgumentsOf<F>): U },
): CallOr<F, U> & { cancel(reason?: unknown): void };
export function useCancellableCallback<A extends unknown[], T, U = T>(
  fn: (...args: [...A, CancellationToken]) => T | PromiseLike<T>,
  options: { debounce?: number; ifCancelled(...args: A): U | PromiseLike<U> },
): Exactly<A, T | U> & { cancel(reason?: unknown): void };
export function useCancellableCallback<F extends (...args: never[]) => unknown = TokenTaker>(
  fn: F & ([ArgumentsOf<F>] extends [never] ? never : unknown),
  options?: { debounce?: number },
): CallOf<F> & { cancel(reason?: unknown): void };
export function useCancellableCallback<A extends unknown[], T>(
  fn: (...args: [...A, CancellationToken]) => T | PromiseLike<T>,
  options?: { debounce?: number },
): Exactly<A, T> & { cancel(reason?: unknown): void };
export function useCancellableCallback<A extends unknown[], T>(
  fn: (...args: [...A, CancellationToken]) => T | PromiseLike<T>,
  options: Partial<Settings<A, T>> = {},
): ((...args: A) => Promise<T>) & { cancel(reason?: unknown): void } {
  checkFunction("fn", fn);
  const settings = readOptions(options);
  const props = useRef({ fn, settings });
  // An insertion effect runs before any child's effect can call.
  useInsertionEffect(() => {
    props.current = { fn, settings };
  });
  const mount = useMount();

  const [callback] = useState(() => {
    const getSettings = () => props.current.settings;
    const call = superseding<A, T>(
      mount.token,
      getSettings,
      (self, args, token): T | PromiseLike<T> => {
        const run = () => props.current.fn.apply(self, [...args, token]);
        const start = () => debounced(props.current.settings.debounce, run, token);
        if (!mount.seemsOver()) return start();
        return Promise.resolve().then(() => {
          if (mount.seemsOver()) cancelUnattended(call, UNMOUNTED);
          token.throwIfCancellationRequested();
          return start();
        });
      },
    );
    return call;
  });
  useEffect(() => () => cancelUnattended(callback, UNMOUNTED), [callback]);
  return callback;
}
