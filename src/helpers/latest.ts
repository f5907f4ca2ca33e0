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
 * Takes `A` and nothing more, also as a callback, where TypeScript would let arguments be ignored.
 * In all else it has to pass for `(...args: A) => Promise<T>`. So it is a method, to which a plain
 * function can be assigned. And `Parameters` reads its last overload with `Use` as `unknown`, and
 * so gives `A`, whereas a check of assignability reads it with `Use` as `any`.
 */
export type Exactly<A extends unknown[], T> = {
  call(...args: Guarded<A>): Promise<T>;
  call<Use>(...args: 0 extends 1 & Use ? A | Guarded<A> : A): Promise<T>;
}["call"];

type Guarded<A extends unknown[]> = [
  ...args: A,
  extra?: { error: "An extra argument would take the token's place. Wrap the call: () => save()" },
];

/** A function that declares no token has none to lose. */
export type CallOf<F extends (...args: never[]) => unknown> =
  Parameters<F> extends []
    ? () => Promise<Awaited<ReturnType<F>>>
    : Exactly<ArgumentsOf<F>, Awaited<ReturnType<F>>>;

/**
 * Wraps `fn` so that each call cancels the one before, and a stale result is never delivered. With
 * `debounce`, a call first waits that many milliseconds. A call that is superseded or cancelled
 * rejects at once, and ignoring that is no unhandled rejection. The token follows the arguments of
 * the call, so pass no more of them than `fn` declares: `() => save()`, not `save`, as a handler.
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
  options: { debounce?: number } = {},
  token?: TokenLike,
): ((...args: A) => Promise<T>) & { cancel(reason?: unknown): void } {
  checkFunction("fn", fn);
  const debounce = readDebounce(options);
  const parent = CancellationToken.from(token);
  return superseding<A, T>(
    () => parent,
    (self, args, own) => debounced(debounce, () => fn.apply(self, [...args, own]), own),
  );
}

/** @internal Makes a function whose every call cancels the one before, and then runs `start`. */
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
