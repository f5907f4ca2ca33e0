// Errors that say only that a call or a stream was stopped, and not why. Such an error is the answer
// to a token that has been cancelled, and a failure at any other time.

import type { CancellationToken } from "./token.js";

/**
 * Node's code and message for a stream that was cut off. A reset that the system reports, and a
 * write to a stream that is closed, are not here: they are also how a rollback fails.
 */
const CUT_OFF = [
  ["ECONNRESET", "aborted"],
  ["ERR_STREAM_PREMATURE_CLOSE", "Premature close"],
  ["ERR_STREAM_UNABLE_TO_PIPE", "Cannot pipe to a closed or destroyed stream"],
  ["ERR_HTTP2_STREAM_CANCEL", "The pending stream has been canceled"],
];

/** @internal Whether this is how Node reports a message or a stream that was cut off. */
export function isCutOff(error: unknown): boolean {
  const { code, message, syscall } = Object(error) as Record<string, unknown>;
  if (typeof message !== "string" || syscall !== undefined) return false;
  // The AWS client adds a line of advice.
  return CUT_OFF.some(([known, text]) => code === known && message.split("\n")[0] === text);
}

/** @internal Whether this is how a language server or gRPC answers a call that was cancelled. */
export function isCancelledCall(error: unknown): boolean {
  const { code, message, details, metadata } = Object(error) as Record<string, unknown>;
  if (code === -32800) return true;
  const isFromGrpc = typeof details === "string" && metadata !== undefined;
  return (
    code === 1 && isFromGrpc && typeof message === "string" && message.startsWith("1 CANCELLED")
  );
}

/** @internal Whether `error` can be the answer to a token that is cancelled. */
export function isAnswerTo(error: unknown, token: CancellationToken): boolean {
  // A broken stream that was the reason for the cancellation came before it.
  return isCancelledCall(error) || (isCutOff(error) && error !== token.reason);
}
