import { wrongArgument } from "../base/checks.js";
import { hasMethods } from "../base/shapes.js";
import { withCallerStack } from "../base/stacks.js";
import type { TokenLike } from "../core/index.js";
import { fromCallback } from "./from-callback.js";

/**
 * What `waitForEvent` needs of an `EventTarget`.
 *
 * @example
 * const target: EventTargetLike<Event> = new EventTarget();
 */
export interface EventTargetLike<E = unknown> {
  addEventListener(name: string, listener: (event: E) => void): void;
  removeEventListener(name: string, listener: (event: E) => void): void;
}

/**
 * What `waitForEvent` needs of an event emitter.
 *
 * @example
 * const emitter: EmitterLike = process;
 */
export interface EmitterLike {
  on(name: string | symbol, listener: (value: unknown) => void): unknown;
  removeListener(name: string | symbol, listener: (value: unknown) => void): unknown;
}

/** The same with `off`, which is all that some small emitters have. */
interface OffEmitterLike {
  on: EmitterLike["on"];
  off: EmitterLike["removeListener"];
}

/**
 * Resolves with the next event of that name, or with an emitter's first argument. It rejects as soon as
 * `token` is cancelled, and on an `error` event. On an `EventTarget` that event is the rejection's `cause`,
 * and it goes on waiting where yours may still come: for `close` and `loadend`, on a window, and on an
 * `EventSource` that is connecting again.
 *
 * @example
 * const target = new EventTarget();
 * const ready = waitForEvent(target, "ready", token);
 * target.dispatchEvent(new Event("ready"));
 * await ready;
 */
export function waitForEvent<E = unknown>(
  // One that is both, as a `ws` socket is, is used as an emitter. So its event's type says nothing.
  target: EmitterLike | OffEmitterLike,
  name: string | symbol,
  token?: TokenLike,
): Promise<E>;
export function waitForEvent<E = unknown>(
  target: EventTargetLike<E> | EmitterLike | OffEmitterLike,
  name: string | symbol,
  token?: TokenLike,
): Promise<E>;
export async function waitForEvent(
  target: unknown,
  name: string | symbol,
  token?: TokenLike,
): Promise<unknown> {
  const off = hasMethods(target, "off") ? "off" : "removeListener";
  const isEmitter = hasMethods(target, "on", off);
  if (!isEmitter && !hasMethods(target, "addEventListener", "removeEventListener")) {
    throw wrongArgument("target", target, "an EventTarget or an event emitter");
  }
  if (typeof name !== "string" && typeof name !== "symbol") {
    throw wrongArgument("name", name, "the name of an event");
  }
  const event = fromCallback((resolve, reject) => {
    if (!isEmitter) {
      const events = target as EventTargetLike;
      const onError = (cause: unknown): void => {
        if (mayStillCome(name, target)) return;
        reject(new Error(`An error event came while waiting for "${String(name)}"`, { cause }));
      };
      events.addEventListener(name as string, resolve);
      events.addEventListener("error", onError);
      return () => {
        events.removeEventListener(name as string, resolve);
        events.removeEventListener("error", onError);
      };
    }
    const emitter = target as EmitterLike & OffEmitterLike;
    emitter.on(name, resolve);
    if (name !== "error") emitter.on("error", reject);
    return () => {
      emitter[off](name, resolve);
      emitter[off]("error", reject);
    };
  }, token);
  try {
    return await event;
  } catch (error) {
    throw withCallerStack(error);
  }
}

/** Whether the event may follow an `error` on this `EventTarget`. */
function mayStillCome(name: string | symbol, target: unknown): boolean {
  if (name === "error" || name === "close" || name === "loadend") return true;
  const { self, readyState, CONNECTING, withCredentials } = target as Record<string, unknown>;
  // A window's or a worker's `error` tells of any script's uncaught exception.
  if (target === self) return true;
  // A WebSocket has no `withCredentials`, and an XMLHttpRequest no `CONNECTING`.
  return withCredentials !== undefined && CONNECTING !== undefined && readyState === CONNECTING;
}
