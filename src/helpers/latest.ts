import { checkDuration, checkFunction } from "../core/checks.js";
import type { CancellationTokenSource } from "../core/source.js";
import { CancellationToken, type TokenLike } from "../core/token.js";
import { checkOptions } from "../shared/arguments.js";
import { cancelUnattended, link } from "../shared/cancelling.js";
import { delay } from "./delay.js";
import { runSupersedable } from "./let-go.js";

/** The parameters before the token. It is `never` if the last one cannot take a token. */
export type ArgumentsOf<F> = F extends (...args: infer All) => unknown
  ? Required<All> extends [...infer A, infer Last]
    ? CancellationToken extends Last
      ? A
      : never
    : []
  : never;

/** As the default of a type parameter, it gives a token's type to a parameter that has none. */
export type TokenTaker = (...args: CancellationToken[]) => unknown;

/**
 * Wraps `fn` so that each call cancels the one before, and a stale result is never delivered. With
 * `debounce`, a call first waits that many milliseconds. A call that is superseded or cancelled
 * rejects at once, and ignoring that is no unhandled rejection.
 *
 * @example
 * const search = latest(
 *   (text: string, token: CancellationToken) => fetch(`${url}?q=${text}`, { signal: token.signal }),
 *   { debounce: 20 },
 * );
 * search("ca");
 * const response = await search("cat");
 */
export function latest<F extends (...args: never[]) => unknown = TokenTaker>(
  fn: F & ([ArgumentsOf<F>] extends [never] ? never : unknown),
  options?: { debounce?: number },
  token?: TokenLike,
): ((...args: ArgumentsOf<F>) => Promise<Awaited<ReturnType<F>>>) & {
  cancel(reason?: unknown): void;
};
export function latest<A extends unknown[], T>(
  fn: (...args: [...A, CancellationToken]) => T | PromiseLike<T>,
  options?: { debounce?: number },
  token?: TokenLike,
): ((...args: A) => Promise<T>) & { cancel(reason?: unknown): void };
export function latest<A extends unknown[], T>(
  fn: (...args: [...A, CancellationToken]) => T | PromiseLike<T>,
  options: { debounce?: number } = {},
  token?: TokenLike,
): ((...args: A) => Promise<T>) & { cancel(reason?: unknown): void } {
  checkFunction("fn", fn);
  const debounce = readDebounce(options);
  const parent = CancellationToken.from(token);
  let current: CancellationTokenSource | undefined;

  function call(...args: A): Promise<T> {
    const superseded = current;
    // Set first, because a listener of the superseded call may call again.
    const source = (current = link(parent));
    if (superseded) cancelUnattended(superseded, "Superseded by a newer call");
    return runSupersedable(
      source,
      (own) => debounced(debounce, () => fn(...args, own), own),
      () => {
        if (current === source) current = undefined;
      },
    );
  }

  return Object.assign(call, { cancel: (reason?: unknown) => current?.cancel(reason) });
}

/** @internal */
export function readDebounce(options: { debounce?: number }): number {
  checkOptions(options, "{ debounce: 200 }");
  const { debounce = 0 } = options;
  checkDuration("options.debounce", debounce);
  return debounce;
}

/** @internal Starts the work after `ms` milliseconds, or at once if there are none. */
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
