import { CancellationToken } from "cancelkit";
import { thrownBy } from "./async";

export function cancelled(reason) {
  const { token, cancel } = CancellationToken.create();
  cancel(reason);
  return token;
}

export const errorOf = (token) => thrownBy(() => token.throwIfCancellationRequested());

export const wrap = (cause, name = "Error") =>
  Object.assign(new Error("Wrapped", { cause }), { name });

/** What `using` throws when its block and its disposal have both failed. */
export const both = (error, suppressed) => ({ name: "SuppressedError", error, suppressed });

export function cycle() {
  const error = wrap(undefined);
  error.cause = wrap(error);
  return error;
}
