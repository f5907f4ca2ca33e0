import { useEffect, useInsertionEffect, useRef, useState } from "react";
import { checkFunction } from "../core/checks.js";
import type { CancellationToken } from "../core/token.js";
import { debounced, latest, readDebounce } from "../helpers/latest.js";
import type { ArgumentsOf, TokenTaker } from "../helpers/latest.js";
import { cancelUnattended } from "../shared/cancelling.js";

const UNMOUNTED = "The component was unmounted";

/**
 * `latest` as a hook: each call cancels the one before. The function keeps its identity, runs the
 * `fn` of the latest render, and is cancelled on unmount, after which it starts nothing.
 *
 * @example
 * function useSearch(site: string, show: (text: string) => void) {
 *   return useCancellableCallback(
 *     async (query: string, token: CancellationToken) => {
 *       const response = await fetch(`${site}?q=${query}`, { signal: token.signal });
 *       show(await response.text());
 *     },
 *     { debounce: 200 },
 *   );
 * }
 */
export function useCancellableCallback<F extends (...args: never[]) => unknown = TokenTaker>(
  fn: F & ([ArgumentsOf<F>] extends [never] ? never : unknown),
  options?: { debounce?: number },
): ((...args: ArgumentsOf<F>) => Promise<Awaited<ReturnType<F>>>) & {
  cancel(reason?: unknown): void;
};
export function useCancellableCallback<A extends unknown[], T>(
  fn: (...args: [...A, CancellationToken]) => T | PromiseLike<T>,
  options?: { debounce?: number },
): ((...args: A) => Promise<T>) & { cancel(reason?: unknown): void };
export function useCancellableCallback<A extends unknown[], T>(
  fn: (...args: [...A, CancellationToken]) => T | PromiseLike<T>,
  options: { debounce?: number } = {},
): ((...args: A) => Promise<T>) & { cancel(reason?: unknown): void } {
  checkFunction("fn", fn);
  const debounce = readDebounce(options);
  const props = useRef({ fn, debounce, isMounted: true });
  // An insertion effect runs before any child's effect can call, and StrictMode does not repeat it.
  useInsertionEffect(() => {
    props.current = { fn, debounce, isMounted: true };
    return () => {
      props.current.isMounted = false;
    };
  });

  const [callback] = useState(() => {
    const call = latest<A, T>((...args): T | PromiseLike<T> => {
      const token = args.at(-1) as CancellationToken;
      if (!props.current.isMounted) call.cancel(UNMOUNTED);
      token.throwIfCancellationRequested();
      return debounced(props.current.debounce, () => props.current.fn(...args), token);
    });
    return call;
  });
  useEffect(() => () => cancelUnattended(callback, UNMOUNTED), [callback]);
  return callback;
}
