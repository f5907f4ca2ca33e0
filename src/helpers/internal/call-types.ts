// The types of a function that `latest` or `useCancellableCallback` takes, and of the one it gives.

import type { CancellationToken } from "../../core/index.js";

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

/** The same for a call that gives `U` when it is cancelled. */
export type CallOr<F, U> = F extends (...args: infer All) => unknown
  ? All extends []
    ? () => Promise<Awaited<ReturnType<F> | U>>
    : Exactly<ArgumentsOf<F>, Awaited<ReturnType<F> | U>>
  : never;
