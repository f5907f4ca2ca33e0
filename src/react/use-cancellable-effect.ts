import { useEffect } from "react";
import { checkFunction, wrongArgument } from "../base/checks.js";
import { isThenable } from "../base/shapes.js";
import { type CancellationToken, CancellationTokenSource, isQuietFor } from "../core/index.js";
import { cancelUnattended } from "../shared/cancelling.js";

/**
 * `useEffect` for work that takes a token, which is cancelled when `deps` change and on unmount. The hook
 * ignores that cancellation. Any other error goes to React if it is thrown at once, and is an unhandled
 * rejection if it comes later.
 *
 * @example
 * function useText(url: string) {
 *   const [text, setText] = React.useState("");
 *   useCancellableEffect(async (token) => {
 *     try {
 *       const response = await fetch(url, { signal: token.signal });
 *       setText(await response.text());
 *     } catch (error) {
 *       for (const failure of failuresOf(error, token)) setText(`Failed: ${failure}`);
 *     }
 *   }, [url]);
 *   return text;
 * }
 */
export function useCancellableEffect(
  effect: (token: CancellationToken) => void | PromiseLike<void>,
  deps: readonly unknown[] | undefined,
): void {
  checkFunction("effect", effect);
  if (deps !== undefined && !Array.isArray(deps)) throw wrongArgument("deps", deps, "an array");
  useEffect(() => {
    const source = new CancellationTokenSource();
    const cancel = (): void => cancelUnattended(source, "The effect was cleaned up");
    try {
      const result: unknown = effect(source.token);
      if (typeof result === "function") {
        const expected = "nothing or a promise (clean up in token.onCancellationRequested)";
        throw wrongArgument("The result of effect", result, expected);
      }
      if (isThenable(result)) {
        void Promise.resolve(result).catch((error: unknown) => {
          if (!isQuietFor(error, source.token)) throw error;
        });
      }
    } catch (error) {
      // React has been given no cleanup to run.
      cancel();
      throw error;
    }
    return cancel;
  }, deps);
}
