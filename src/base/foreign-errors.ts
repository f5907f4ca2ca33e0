// All that we know of other libraries' errors. Each is told by its shape, so that it counts from any
// realm, and by more than a common code, since a failure that passes for a cancellation is lost.
// To add one, put a line in the list that fits, and test it beside that library's nearest failure.

import { toText } from "./text.js";

type Fields = Record<string, unknown>;
type Shape = (error: Fields) => boolean;

function fitsAny(shapes: Shape[], error: unknown): boolean {
  return shapes.some((fits) => fits(Object(error)));
}

/** Errors that say that somebody cancelled. */
const ABORTS: Shape[] = [
  // The platform and Node
  ({ name }) => name === "AbortError",
  // got
  ({ code }) => code === "ABORT_ERR",
  // execa
  (error) => error.isCanceled === true && "escapedCommand" in error,
  // axios
  ({ __CANCEL__ }) => __CANCEL__ === true,
  // OpenAI and Anthropic
  (error) => error.message === "Request was aborted." && "status" in error,
  // VS Code
  ({ name, message }) => name === "Canceled" && message === "Canceled",
  // p-cancelable
  ({ name, isCanceled }) => name === "CancelError" && isCanceled === true,
];

export function isAbortError(error: unknown): boolean {
  return fitsAny(ABORTS, error);
}

/** Whether this is the reason of an `AbortSignal.timeout()`. */
export function isPlatformTimeout(value: unknown): value is DOMException {
  const { name, code, constructor } = Object(value) as DOMException;
  // 23 is `DOMException.TIMEOUT_ERR`. The stand-ins of happy-dom and Next's edge runtime have no code.
  return name === "TimeoutError" && (code === 23 || constructor?.name === "DOMException");
}

/** What `using` throws when its block and its disposal have both failed. Compilers make their own. */
export function isSuppressedError(
  value: unknown,
): value is { error: unknown; suppressed: unknown } {
  const error = Object(value) as Fields;
  return error.name === "SuppressedError" && "error" in error && "suppressed" in error;
}

/** One that has errors. The name is for other realms, and the class for subclasses. */
export function isAggregateError(value: unknown): value is { errors: unknown[] } {
  const { name, errors } = Object(value) as Fields;
  if (!Array.isArray(errors) || errors.length === 0) return false;
  return (
    name === "AggregateError" ||
    (typeof AggregateError === "function" && value instanceof AggregateError)
  );
}

// The rest are guesses. They say that a call or a stream was stopped, but not by whom, so they count
// only for a token that has been cancelled, and never once `noteFailure` knows better.

/** How protocols answer a call that was cancelled. */
const CANCELLED_CALLS: Shape[] = [
  // The language server protocol
  ({ code }) => code === -32800,
  // @grpc/grpc-js
  (error) => error.metadata !== undefined && isGrpcCancelled(error, "1 CANCELLED"),
  // nice-grpc
  (error) => typeof error.path === "string" && isGrpcCancelled(error, `${error.path} CANCELLED`),
];

/** The words may stand anywhere, since callers put their own in front of a message. */
function isGrpcCancelled({ code, details, message }: Fields, words: string): boolean {
  return code === 1 && typeof details === "string" && toText(message).includes(words);
}

export function isCancelledCall(error: unknown): boolean {
  return fitsAny(CANCELLED_CALLS, error);
}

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

export function isCutOff(error: unknown): boolean {
  const { code, message, syscall } = Object(error) as Fields;
  if (typeof message !== "string" || syscall !== undefined) return false;
  // The AWS client adds a line of advice.
  return CUT_OFF.some(([known, text]) => code === known && message.split("\n")[0] === text);
}

/** Answers that keep only the text of the signal's reason. Nothing else tells whose they are. */
const QUOTING: { fits: Shape; quotes(error: Fields, reason: unknown): boolean }[] = [
  // MCP's client, which has the same code for its own timeout
  {
    fits: ({ code }) => code === -32001,
    quotes: ({ message }, reason) => `: ${toText(message)}`.endsWith(`: ${toText(reason)}`),
  },
  // Its version 2, likewise
  {
    fits: ({ code }) => code === "REQUEST_TIMEOUT",
    quotes: ({ message }, reason) => message === toText(reason),
  },
  // workerd's `fetch`, before the compatibility date 2026-04-21
  {
    fits: ({ name, code, message }) =>
      name === "Error" && code === undefined && /^(Abort|Timeout)Error: /.test(toText(message)),
    quotes: ({ message }, reason) => message === toText(reason),
  },
  // Connect's `canceled`
  {
    fits: ({ name, code, rawMessage }) =>
      name === "ConnectError" && code === 1 && typeof rawMessage === "string",
    quotes: ({ rawMessage }, reason) => rawMessage === Object(reason).message,
  },
];

export function mayQuoteReason(error: unknown): boolean {
  return QUOTING.some(({ fits }) => fits(Object(error)));
}

export function isQuotedBy(reason: unknown, error: unknown): boolean {
  return QUOTING.some(({ fits, quotes }) => fits(Object(error)) && quotes(Object(error), reason));
}

/** From compatibility date 2026-04-21, workerd's `fetch` throws a classless clone of the signal's reason. */
export function isClonedByWorkerd(reason: unknown, error: unknown): boolean {
  return ["name", "message", "code"].every((key) => Object(error)[key] === Object(reason)[key]);
}
