declare global {
  // For consumers whose `lib` is older than `using`. It merges with the standard declaration.
  interface SymbolConstructor {
    readonly dispose: unique symbol;
  }
}

/** `Symbol.dispose`, or what Babel and esbuild use in its place where the platform lacks it. */
export const DISPOSE: typeof Symbol.dispose = (Symbol.dispose ??
  Symbol.for("Symbol.dispose")) as typeof Symbol.dispose;

/**
 * Removes a listener. Call it, call its `dispose()`, or hold it with `using`. Twice is harmless.
 *
 * @example
 * const unregister: Unregister = token.onCancellationRequested(() => console.log("stop"));
 * unregister();
 */
export type Unregister = (() => void) & { dispose(): void; [Symbol.dispose](): void };

export function toUnregister(remove: () => void): Unregister {
  (remove as Unregister).dispose = (remove as Unregister)[DISPOSE] = remove;
  return remove as Unregister;
}
