import { useEffect, useInsertionEffect, useRef, useState } from "react";
import { checkFunction } from "../base/checks.js";
import type { CancellationToken } from "../core/index.js";
import type { ArgumentsOf, CallOf, Exactly, TokenTaker } from "../helpers/internal/call-types.js";
import { debounced, readDebounce, superseding } from "../helpers/internal/superseding.js";
import { cancelUnattended } from "../shared/cancelling.js";
import { UNMOUNTED, useMount } from "./use-mount.js";

/**
 * `latest` as a hook: each call cancels the one before. The function keeps its identity, runs the
 * `fn` of the latest render, and is cancelled on unmount, after which it starts nothing. Write
 * `onClick={() => save()}`: given directly as a handler, it would get the event in place of the token.
 *
 * @example
 * function useSearch(url: string) {
 *   const [matches, setMatches] = React.useState("");
 *   const search = useCancellableCallback(
 *     async (query: string, token: CancellationToken) => {
 *       const response = await fetch(`${url}?q=${query}`, { signal: token.signal });
 *       setMatches(await response.text());
 *     },
 *     { debounce: 200 },
 *   );
 *   return { matches, search };
 * }
 */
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
  options: { debounce?: number } = {},
): ((...args: A) => Promise<T>) & { cancel(reason?: unknown): void } {
  checkFunction("fn", fn);
  const debounce = readDebounce(options);
  const props = useRef({ fn, debounce });
  // An insertion effect runs before any child's effect can call.
  useInsertionEffect(() => {
    props.current = { fn, debounce };
  });
  const mount = useMount();

  const [callback] = useState(() => {
    const call = superseding<A, T>(mount.token, (self, args, token): T | PromiseLike<T> => {
      const run = () => props.current.fn.apply(self, [...args, token]);
      const start = () => debounced(props.current.debounce, run, token);
      if (!mount.seemsOver()) return start();
      return Promise.resolve().then(() => {
        if (mount.seemsOver()) cancelUnattended(call, UNMOUNTED);
        token.throwIfCancellationRequested();
        return start();
      });
    });
    return call;
  });
  useEffect(() => () => cancelUnattended(callback, UNMOUNTED), [callback]);
  return callback;
}
