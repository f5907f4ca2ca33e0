import { wrongArgument } from "../base/checks.js";
import { TimeoutError } from "../base/errors.js";
import { hasMethods } from "../base/shapes.js";
import { CancellationToken, type EditorTokenLike } from "../core/index.js";
import {
  Cause,
  type Handle,
  type Notice,
  noticeReader,
  type Port,
  type TokenHandle,
} from "./handle.js";

/** A port's message is read once, so a handle that is received twice must give the same token. */
const tokensByPort = new WeakMap<Port, CancellationToken>();

/**
 * Turns a handle from `shareToken` back into a token. Where there is shared memory, even a synchronous
 * loop sees the cancellation. Elsewhere it arrives as a message, so the loop has to pause now and then.
 *
 * @example
 * function onMessage(message: { token: TokenHandle }) {
 *   const token = receiveToken(message.token);
 *   for (let row = 0; row < 1_000_000; row++) token.throwIfCancellationRequested();
 * }
 */
export function receiveToken(handle: TokenHandle): CancellationToken {
  if (handle?.kind !== "cancelkit token") {
    throw wrongArgument("handle", handle, "the handle from shareToken(token), as it was posted");
  }
  const { notice, port, memory } = handle as Handle;
  if (notice) {
    const { token, cancel } = CancellationToken.create();
    cancel(reasonOf(notice));
    return token;
  }
  if (!port) return CancellationToken.None;
  if (!hasMethods(port, "postMessage", "close")) {
    throw new TypeError(
      "handle must be sent with postMessage and its transfer list, but got a copy that has lost its port, as JSON makes",
    );
  }
  let token = tokensByPort.get(port);
  if (!token) tokensByPort.set(port, (token = CancellationToken.from(listenTo(port, memory))));
  return token;
}

/** The other thread's token as a foreign one: read live, and with one listener while needed. */
function listenTo(port: Port, memory: SharedArrayBuffer | undefined): EditorTokenLike {
  const readMemory = memory && noticeReader(memory);
  let notice: Notice | undefined;
  let onCancelled: (() => void) | undefined;
  port.onmessage = (event: MessageEvent<Notice>) => {
    notice = event.data;
    port.close();
    onCancelled?.();
  };
  port.unref?.();
  return {
    get isCancellationRequested() {
      return (notice ??= readMemory?.()) !== undefined;
    },
    get reason() {
      return notice && reasonOf(notice);
    },
    onCancellationRequested(listener) {
      onCancelled = listener;
      port.ref?.();
      return {
        dispose() {
          onCancelled = undefined;
          port.unref?.();
        },
      };
    },
  };
}

function reasonOf({ cause, text }: Notice): unknown {
  if (cause === Cause.Timeout) return new TimeoutError(text);
  return cause === Cause.Text ? text : undefined;
}
