import { CancellationError, originOf, standFor } from "../base/errors.js";
import { editStack } from "../base/stacks.js";

/** Copies a token's error, which every waiter shares, so that it can carry `failures`. */
export function withSuppressed(
  original: CancellationError,
  failures: unknown[],
): CancellationError {
  // Made as an `Error`, so that it is a real one, since a subclass's constructor is not ours to call.
  const copy: CancellationError = Object.setPrototypeOf(
    new Error(),
    Object.getPrototypeOf(original),
  );
  const properties = forwardedMembersOf(original);
  for (const key of Reflect.ownKeys(original)) {
    if (key !== "stack") properties[key] = Object.getOwnPropertyDescriptor(original, key)!;
  }
  // pino and Sentry look for further errors in `errors`. The original may be such a copy itself.
  const hasOurErrors = original.suppressed && original.suppressed === properties.errors?.value;
  if (hasOurErrors || !("errors" in original)) {
    properties.errors = { value: failures, writable: true, configurable: true };
  }
  properties.suppressed = { value: failures, enumerable: true };
  Object.defineProperties(copy, properties);
  editStack(() => (copy.stack = original.stack));
  return standFor(copy, originOf(original));
}

type Code = (this: unknown, ...args: unknown[]) => unknown;

/** `this.#field`, or the helper that a compiler calls in its place. */
const USES_PRIVATE_FIELD = /\.#|__private|class_?private/i;

/** Private state cannot be copied, so a subclass's getters and methods that need it ask the original. */
function forwardedMembersOf(original: CancellationError): PropertyDescriptorMap {
  const members: PropertyDescriptorMap = Object.create(null);
  const knownPrivate = new Set<PropertyKey>();
  let prototype: object = Object.getPrototypeOf(original);
  // It ends at `CancellationError`, of whichever copy of the package.
  while (Object.getPrototypeOf(prototype) instanceof CancellationError) {
    for (const key of Reflect.ownKeys(prototype)) {
      const member = Object.getOwnPropertyDescriptor(prototype, key)!;
      const code: Code | undefined = member.get ?? member.value;
      if (key === "constructor" || typeof code !== "function") continue;
      if (USES_PRIVATE_FIELD.test(String(code))) knownPrivate.add(key);
      const forward: Code = function (...args) {
        if (knownPrivate.has(key)) return code.apply(original, args);
        return tryOnCopy(code, this, original, args);
      };
      members[key] ??= { ...member, enumerable: false, [member.get ? "get" : "value"]: forward };
    }
    prototype = Object.getPrototypeOf(prototype);
  }
  return members;
}

/** The copy goes first, since it has `suppressed`. Where private state is missing, that is a `TypeError`. */
function tryOnCopy(code: Code, copy: unknown, original: unknown, args: unknown[]): unknown {
  try {
    return code.apply(copy, args);
  } catch (error) {
    if (Object(error).name !== "TypeError") throw error;
    return code.apply(original, args);
  }
}
