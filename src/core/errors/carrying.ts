// The cancellation that a helper throws in place of its tasks' errors, with their failures on it.

import { type CancellationError, originOf, standFor } from "../../base/errors.js";
import { editStack, withCallerStack } from "../../base/stacks.js";
import { cancellationOf } from "../cancellation-of.js";
import type { CancellationToken } from "../token.js";
import { noteFailure } from "./known-failures.js";
import { laterFailuresOf } from "./later-failures.js";
import { Failures } from "./sorting.js";

/**
 * @internal For a helper whose tasks had `token` and threw `errors`. If the token is cancelled, it throws
 * that in their place. If not, they are failures for good.
 */
export function throwIfCancelled(
  token: CancellationToken,
  errors: readonly unknown[],
  recovering?: readonly unknown[],
): void {
  for (const error of errors) noteFailure(error, token);
  const cancellation = cancellationOf(token);
  if (!cancellation) return;
  withCallerStack(cancellation, throwIfCancelled);
  throw cancellationCarrying(token, errors, recovering);
}

/**
 * @internal The error of a cancelled token, with the real failures among `errors` in `suppressed`. So are
 * those in `recovering`, which the helper was going to make up for.
 */
export function cancellationCarrying(
  token: CancellationToken,
  errors: readonly unknown[],
  recovering: readonly unknown[] = [],
): CancellationError {
  const cancellation = cancellationOf(token)!;
  const [only] = errors;
  // A clean stop needs no analysis, and neither does what an inner helper has made of this cancellation.
  if (errors.length === 1 && recovering.length === 0 && originOf(only) === originOf(cancellation)) {
    return only as CancellationError;
  }
  const failures = new Failures();
  function sort(error: unknown, isRecovering: boolean): void {
    for (const each of [error, ...laterFailuresOf(error, token)]) {
      failures.sort(each, token, isRecovering);
    }
  }
  failures.addCarried(cancellation, token);
  for (const error of recovering) sort(error, true);
  for (const error of errors) sort(error, false);
  const suppressed = failures.toSuppressed();
  return suppressed.length > 0 ? copyWith(cancellation, suppressed) : cancellation;
}

/** Every waiter shares a token's error, so only a copy can carry one helper's failures. */
function copyWith(original: CancellationError, suppressed: readonly unknown[]): CancellationError {
  // Made as an `Error`, so that it is a real one, since a subclass's constructor is not ours to call.
  const copy: CancellationError = Object.setPrototypeOf(
    new Error(),
    Object.getPrototypeOf(original),
  );
  const properties: PropertyDescriptorMap = {};
  for (const key of Reflect.ownKeys(original)) {
    if (key !== "stack") properties[key] = Object.getOwnPropertyDescriptor(original, key)!;
  }
  // pino and Sentry look for further errors in `errors`. The original may be such a copy itself.
  const hasOurErrors = original.suppressed && original.suppressed === properties.errors?.value;
  if (hasOurErrors || !("errors" in original)) {
    properties.errors = { value: suppressed, writable: true, configurable: true };
  }
  properties.suppressed = { value: suppressed, enumerable: true };
  Object.defineProperties(copy, properties);
  editStack(() => (copy.stack = original.stack));
  return standFor(copy, originOf(original));
}
