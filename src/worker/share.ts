import { TimeoutError } from "../base/errors.js";
import { toText } from "../base/text.js";
import { DISPOSE } from "../base/unregister.js";
import { cancellationOf, CancellationToken, managedSource, type TokenLike } from "../core/index.js";
import { ignore } from "../shared/cancelling.js";
import {
  Cause,
  createMemory,
  cut,
  type Handle,
  type Notice,
  type TokenHandle,
  type TransferList,
  writeNotice,
} from "./handle.js";

/**
 * Prepares `token` for one other thread. Post `handle` there with `transfer` as the transfer list,
 * and call `dispose()` when the job is over. A timeout arrives as a `TimeoutError`, and any other
 * reason as text, cut at 1 KiB.
 *
 * @example
 * const { port1: worker } = new MessageChannel();
 * using shared = shareToken(token);
 * worker.postMessage({ job: "resize", token: shared.handle }, shared.transfer);
 */
export function shareToken(token: TokenLike): {
  handle: TokenHandle;
  transfer: TransferList;
  dispose(): void;
  [Symbol.dispose](): void;
} {
  const own = CancellationToken.from(token);
  const handle: Handle = { kind: "cancelkit token" };
  let dispose = ignore;
  if (own.isCancellationRequested) handle.notice = noticeOf(own);
  else if (own.canBeCancelled) dispose = connect(own, handle);
  const transfer = (handle.port ? [handle.port] : []) as TransferList;
  return { handle, transfer, dispose, [DISPOSE]: dispose };
}

/** Gives the handle a port and memory, and returns the function that disconnects them. */
function connect(token: CancellationToken, handle: Handle): () => void {
  const { port1: near, port2: far } = new MessageChannel();
  const memory = createMemory();
  Object.assign(handle, { port: far, memory });
  const source = managedSource([token]);
  let isOver = false;

  function finish(): void {
    if (isOver) return;
    isOver = true;
    source.dispose();
    if (source.isCancellationRequested) {
      const notice = noticeOf(source.token);
      if (memory) writeNotice(memory, notice);
      near.postMessage(notice);
    }
    near.close();
  }

  // Through the signal, because a listener would keep this thread alive until a deadline.
  const { signal } = source.token;
  if (signal.aborted) finish();
  else signal.addEventListener("abort", finish);

  return () => {
    finish();
    // In case it was never sent. Once it has been, this does nothing.
    far.close();
  };
}

function noticeOf(token: CancellationToken): Notice {
  const error = cancellationOf(token);
  if (error instanceof TimeoutError) return { cause: Cause.Timeout, text: cut(error.message) };
  if (token.reason === undefined) return { cause: Cause.NoReason, text: "" };
  return { cause: Cause.Text, text: cut(toText(token.reason)) };
}
