import { CancellationError, originOf, standFor } from "../base/errors.js";
import { editStack } from "../base/stacks.js";

/** Copies a token's error, which every waiter shares, so that it can carry `failures`. */
export function withSuppressed(original: CancellationError, failures: unknown[]): Error {
  // Made as an `Error`, so that it is a real one, since a subclass's constructor is not ours to call.
  const copy: Error = Object.setPrototypeOf(new Error(), Object.getPrototypeOf(original));
  const properties: PropertyDescriptorMap = subclassMembersOf(original);
  for (const key of Reflect.ownKeys(original)) {
    if (key !== "stack") properties[key] = Object.getOwnPropertyDescriptor(original, key)!;
  }
  Object.defineProperties(copy, {
    ...properties,
    suppressed: { value: failures, enumerable: true },
    // pino and Sentry look for further errors here.
    errors: { value: failures },
  });
  editStack(() => (copy.stack = original.stack));
  return standFor(copy, originOf(original));
}

/** The getters and methods of a user's subclass, in a form that works on a copy. */
function subclassMembersOf(original: CancellationError): PropertyDescriptorMap {
  const members: PropertyDescriptorMap = Object.create(null);
  let prototype: object = Object.getPrototypeOf(original);
  // It ends at `CancellationError`, of whichever copy of the package.
  while (Object.getPrototypeOf(prototype) instanceof CancellationError) {
    for (const key of Reflect.ownKeys(prototype)) {
      const member = Object.getOwnPropertyDescriptor(prototype, key)!;
      if (member.get) {
        members[key] ??= { ...member, get: orOn(original, member.get) };
      } else if (typeof member.value === "function" && key !== "constructor") {
        members[key] ??= { ...member, value: orOn(original, member.value) };
      }
    }
    prototype = Object.getPrototypeOf(prototype);
  }
  return members;
}

/** Private fields cannot be copied, so a member that fails for want of them runs on the original. */
function orOn(original: object, member: (...args: unknown[]) => unknown): typeof member {
  return function (this: unknown, ...args) {
    try {
      return member.apply(this, args);
    } catch {
      return member.apply(original, args);
    }
  };
}
