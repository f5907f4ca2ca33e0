// A readline interface. Its iterator stops listening for errors as it is closed, but an input that has
// the token's signal answers the cancellation a tick later. Unheard, that error would end the process.

import { asyncIteratorKey, hasMethods } from "../../base/shapes.js";
import { type CancellationToken, isBareEcho } from "../../core/index.js";
import { iteratorReader, type Reader } from "./reader.js";

type Listener = (error: unknown) => void;

interface Emitter {
  on(name: "error", listener: Listener): void;
  off(name: "error", listener: Listener): void;
  listenerCount(name: "error"): number;
}

export interface Lines<T> extends Emitter, AsyncIterable<T> {
  readonly input?: unknown;
}

export function linesReader<T>(lines: Lines<T>): Reader<T> {
  const reader = iteratorReader(lines[asyncIteratorKey()]());
  return {
    ...reader,
    close(token) {
      // The interface passes its input's errors on, unless a signal has closed it. So both need an ear.
      const emitters = token.isCancellationRequested ? [lines, lines.input].filter(isEmitter) : [];
      for (const emitter of emitters) ignoreCancellation(emitter, token);
      return reader.close(token);
    },
  };
}

function isEmitter(value: unknown): value is Emitter {
  return hasMethods(value, "on", "off", "listenerCount");
}

/** One for each emitter, since an input such as `process.stdin` outlives many loops. */
const listeners = new WeakMap<Emitter, Listener>();

/** Any other error does what it would do without this listener. */
function ignoreCancellation(emitter: Emitter, token: CancellationToken): void {
  const listener: Listener = (error) => {
    const isUnheard = emitter.listenerCount("error") === 1;
    if (isUnheard && !isBareEcho(error, token)) throw error;
  };
  const earlier = listeners.get(emitter);
  if (earlier) emitter.off("error", earlier);
  listeners.set(emitter, listener);
  emitter.on("error", listener);
}
