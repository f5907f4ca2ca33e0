import type { Http2ServerResponse } from "node:http2";
import type { Duplex } from "node:stream";
import { wrongArgument } from "../base/checks.js";
import { isCutOff } from "../base/foreign-errors.js";
import { hasMethods } from "../base/shapes.js";
import { type CancellationToken, managedSource, type TokenLike } from "../core/index.js";
import { cancelUnattended } from "../shared/cancelling.js";

interface Closable {
  readonly destroyed?: boolean;
  once(event: "close", listener: () => void): unknown;
}

/** A response of node:http, or of the compatibility API of node:http2. */
interface HttpResponseLike extends Closable {
  readonly writableEnded: boolean;
  readonly stream?: { readonly destroyed: boolean };
  readonly socket?: unknown;
  readonly req?: { readonly socket: Closable };
}

/**
 * Makes a token that is cancelled when the client goes away before the response has ended, also if
 * it already has, or when `token` is. In Fastify, pass `reply.raw`. Once the response is over, this
 * token can no longer be cancelled, so give work that outlives it the application's token.
 *
 * @example
 * const server = http.createServer(async (request, response) => {
 *   const token = fromHttpResponse(response);
 *   await delay(1000, token).then(() => response.end("done"), () => response.destroy());
 * });
 */
export function fromHttpResponse(response: HttpResponseLike, token?: TokenLike): CancellationToken {
  if (!hasMethods(response, "once", "writeHead") || typeof response.writableEnded !== "boolean") {
    const expected = "a server's response (not the request; in Fastify, reply.raw)";
    throw wrongArgument("response", response, expected);
  }
  const source = managedSource([token]);
  // In HTTP/2 it is the stream that tells: the response to a HEAD stays silent until its `end()`.
  const channel = (response.stream ?? response) as Duplex;
  const getReason = watchReason(channel, response.stream !== undefined);
  // The request's `close` will not do: it also comes when the body of a POST has been read.
  function onClose(): void {
    if (response.writableEnded || isCompleteWithoutBody(response)) source.dispose();
    else cancelUnattended(source, getReason());
  }
  // A pipelined response has no socket until its turn comes, and hears nothing before that.
  const queuedOn = response.socket === null ? response.req?.socket : undefined;
  if (channel.destroyed || queuedOn?.destroyed) {
    onClose();
  } else {
    const queue = queuedOn && queueOf(queuedOn).add(onClose);
    channel.once("close", () => {
      queue?.delete(onClose);
      onClose();
    });
  }
  return source.token;
}

/**
 * Gives the way to learn why the response closed. `pipeline` destroys it when its source breaks off.
 * As the token's reason that error stays a failure, though it looks like one that a hang-up causes.
 */
function watchReason(channel: Partial<Duplex>, isHttp2: boolean): () => unknown {
  let isClientFirst = false;
  // HTTP/2 tells of a hang-up before it closes, and `pipeline` may destroy the response in between.
  if (isHttp2) channel.prependOnceListener?.("aborted", () => (isClientFirst = !channel.errored));
  return () =>
    !isClientFirst && isCutOff(channel.errored) ? channel.errored : "The client disconnected";
}

/** HTTP/2 ends these with their headers, so the stream may close before `end()` is called. */
function isCompleteWithoutBody(response: HttpResponseLike): boolean {
  const { stream, headersSent, statusCode, req } = response as Http2ServerResponse;
  if (!stream || !headersSent) return false;
  return req.method === "HEAD" || [204, 205, 304].includes(statusCode);
}

/** What to call when a socket closes. One listener serves all, however deep the pipeline. */
const queues = new WeakMap<Closable, Set<() => void>>();

function queueOf(socket: Closable): Set<() => void> {
  const known = queues.get(socket);
  if (known) return known;
  const queue = new Set<() => void>();
  queues.set(socket, queue);
  socket.once("close", () => queue.forEach((onClose) => onClose()));
  return queue;
}
