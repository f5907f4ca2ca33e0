import { checkFunction } from "../base/checks.js";
import type { CancellationToken, TokenLike } from "../core/index.js";
import type { ArgumentsOf, CallOf, CallOr, Exactly, TokenTaker } from "./internal/call-types.js";
import { givenToken } from "./internal/token-in-options.js";
import { debounced, readOptions, type Settings, superseding } from "./internal/superseding.js";

/**
 * Wraps `fn` so that each call cancels the one before, and a stale result is never delivered. With
 * `debounce`, a call first waits that many milliseconds.
 *
 * A call that is superseded or cancelled rejects at once, and ignoring that is no unhandled rejection.
 * With `ifCancelled` it resolves instead, with what that function returns for the call's arguments.
 * Use that where a framework awaits your handler.
 *
 * The token is passed after the arguments of the call, so pass no more of them than `fn` declares: as
 * an event handler, write `() => save()` and not `save`.
 *
 * @example
 * const search = latest(
 *   async (text: string, token: CancellationToken) =>
 *     (await fetch(`${url}?q=${text}`, { signal: token.signal })).json(),
 *   { debounce: 20 },
 *   token,
 * );
 * search("ca");
 * const matches = await search("cat");
 */
export function latest<F = TokenTaker, U = never>(
  fn: F & ([ArgumentsOf<F>] extends [never] ? never : unknown),
  options: { debounce?: number; ifCancelled(...args: ArgumentsOf<F>): U },
  token?: TokenLike,
): CallOr<F, U> & { cancel(reason?: unknown): void };
export function latest<A extends unknown[], T, U = T>(
  fn: (...args: [...A, CancellationToken]) => T | PromiseLike<T>,
  options: { debounce?: number; ifCancelled(...args: A): U | PromiseLike<U> },
  token?: TokenLike,
): Exactly<A, T | U> & { cancel(reason?: unknown): void };
export function latest<F extends (...args: never[]) => unknown = TokenTaker>(
  fn: F & ([ArgumentsOf<F>] extends [never] ? never : unknown),
  options?: { debounce?: number },
  token?: TokenLike,
): CallOf<F> & { cancel(reason?: unknown): void };
export function latest<A extends unknown[], T>(
  fn: (...args: [...A, CancellationToken]) => T | PromiseLike<T>,
  options?: { debounce?: number },
  token?: TokenLike,
): Exactly<A, T> & { cancel(reason?: unknown): void };
export function latest<A extends unknown[], T>(
  fn: (...args: [...A, CancellationToken]) => T | PromiseLike<T>,
  options: Partial<Settings<A, T>> = {},
  token?: TokenLike,
): ((...args: A) => Promise<T>) & { cancel(reason?: unknown): void } {
  checkFunction("fn", fn);
  const settings = readOptions(options);
  const parent = givenToken(token, options);
  return superseding<A, T>(
    () => parent,
    () => settings,
    (self, args, own) => debounced(settings.debounce, () => fn.apply(self, [...args, own]), own),
  );
}
