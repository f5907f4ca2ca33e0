// Tells when a component is gone. No one kind of effect does: StrictMode and Activity clean up the
// ordinary effects of a component that lives on, and React 18 never cleans up the insertion effects
// of one that is unmounted behind a Suspense fallback.

import * as React from "react";
import type { EditorTokenLike } from "../core/index.js";

export const UNMOUNTED = "The component was unmounted";

export interface Mount {
  /** Cancelled when the component is known to be unmounted. */
  token(): EditorTokenLike;
  /** This means an unmount too, unless StrictMode takes it back before the next microtask. */
  seemsOver(): boolean;
}

export function useMount(): Mount {
  const lifetime = React.useRef(new Lifetime());
  React.useInsertionEffect(() => {
    // Fast Refresh cleans up every effect and runs it again.
    if (lifetime.current.isCancellationRequested) lifetime.current = new Lifetime();
    return () => lifetime.current.end();
  }, []);

  // A layout effect, in the form that React 18 does not warn about on a server.
  const isShown = React.useRef<boolean | null>(true);
  React.useImperativeHandle(isShown, () => true, []);

  const isActive = React.useRef(true);
  React.useEffect(() => {
    isActive.current = true;
    return () => void (isActive.current = false);
  }, []);

  return {
    token: () => lifetime.current,
    // A hidden Activity looks the same, but a React that has those also cleans up insertion effects.
    seemsOver: () => !isShown.current && !isActive.current && !("Activity" in React),
  };
}

/**
 * Not a source, because its listeners must wait a microtask: they may set state, which React forbids
 * during an insertion effect. As a foreign token it still reads as cancelled at once.
 */
class Lifetime implements EditorTokenLike {
  isCancellationRequested = false;
  readonly reason = UNMOUNTED;
  #listener: (() => void) | undefined;

  onCancellationRequested(listener: () => void): { dispose(): void } {
    this.#listener = listener;
    return { dispose: () => (this.#listener = undefined) };
  }

  end(): void {
    this.isCancellationRequested = true;
    void Promise.resolve().then(() => this.#listener?.());
  }
}
