// Keeps track of the `abort` listeners on one signal, of the token under test or of one below it.

import { captureCaller, isPlatformsOwn } from "./callers.js";

type Options = AddEventListenerOptions | boolean | undefined;

interface Entry {
  readonly listener: unknown;
  readonly captures: boolean;
  /** Its own `signal` option, which removes it. */
  readonly until: AbortSignal | undefined;
  readonly caller: Error;
}

export class AbortListeners {
  #entries: Entry[] = [];

  /** The two methods of a signal, in a form that takes note. */
  methodsFor(signal: EventTarget): Pick<EventTarget, "addEventListener" | "removeEventListener"> {
    const { addEventListener, removeEventListener } = signal;
    return {
      addEventListener: (...args) => {
        addEventListener.apply(signal, args);
        const [type, listener, options] = args;
        if (type !== "abort" || !listener) return;
        this.#forget(listener, options);
        const until = typeof options === "object" ? options?.signal : undefined;
        this.#entries.push({
          listener,
          captures: captures(options),
          until,
          caller: captureCaller(),
        });
      },
      removeEventListener: (...args) => {
        removeEventListener.apply(signal, args);
        if (args[0] === "abort") this.#forget(args[1], args[2]);
      },
    };
  }

  /** Where each was added that is still there. The platform cleans up after itself in its own time. */
  left(): Error[] {
    const callers = this.#entries
      .filter(({ until }) => !until?.aborted)
      .map(({ caller }) => caller);
    return callers.filter((caller) => !isPlatformsOwn(caller));
  }

  #forget(listener: unknown, options: Options): void {
    this.#entries = this.#entries.filter(
      (each) => each.listener !== listener || each.captures !== captures(options),
    );
  }
}

function captures(options: Options): boolean {
  return Boolean(typeof options === "object" ? options?.capture : options);
}
