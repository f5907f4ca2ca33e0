import { wrongArgument } from "../base/checks.js";
import { TimeoutError } from "../base/errors.js";
import { hasMethods } from "../base/shapes.js";
import { type CancellationToken, managedSource, type TokenLike } from "../core/index.js";
import { cancelUnattended } from "../shared/cancelling.js";

/** A server call of @grpc/grpc-js. */
interface GrpcCallLike {
  readonly cancelled: boolean;
  getDeadline(): number | Date;
  once(event: "cancelled", listener: () => void): unknown;
}

/**
 * gRPC reports a deadline and a cancellation alike, and the client's timer starts before ours. So a
 * call that ends within this many milliseconds of its deadline is taken to have timed out.
 */
const DEADLINE_SLACK = 25;

/**
 * Makes a token with the deadline of a gRPC server call, so that `timeRemaining` can be passed to the
 * next service. It is cancelled when the call is over, after a reply too, or when `token` is.
 *
 * @example
 * function wait(call: grpc.ServerUnaryCall<object, object>, reply: grpc.sendUnaryData<object>) {
 *   delay(1000, fromGrpcCall(call)).then(() => reply(null, {}), reply);
 * }
 */
export function fromGrpcCall(call: GrpcCallLike, token?: TokenLike): CancellationToken {
  if (!hasMethods(call, "getDeadline", "once")) {
    throw wrongArgument("call", call, "the call that a gRPC server's handler is given");
  }
  const source = managedSource([token]);
  const deadline = Number(call.getDeadline());
  const timeout = deadline - Date.now();
  source.cancelAfter(timeout);
  function onEnd(): void {
    const isTimeout = deadline - Date.now() <= DEADLINE_SLACK;
    const reason = isTimeout
      ? new TimeoutError(`Timed out after ${timeout} ms`)
      : "The call is over";
    cancelUnattended(source, reason);
  }
  if (call.cancelled) onEnd();
  else call.once("cancelled", onEnd);
  return source.token;
}
