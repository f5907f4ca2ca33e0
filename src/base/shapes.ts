// Tells kinds of value by what they have, so that those of other realms and libraries count.

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

export function isIterable(value: unknown): value is Iterable<unknown> {
  return hasMethods(value, Symbol.iterator);
}

/** `Symbol.asyncIterator`, or what Babel uses in its place on an engine that lacks it. */
export function asyncIteratorKey(): typeof Symbol.asyncIterator {
  return (Symbol.asyncIterator ?? "@@asyncIterator") as typeof Symbol.asyncIterator;
}

/** Whether `value` is an object with all of these methods. */
export function hasMethods(value: unknown, ...names: PropertyKey[]): boolean {
  const object = value as Record<PropertyKey, unknown> | undefined;
  return names.every((name) => typeof object?.[name] === "function");
}

/** Whether this promise has a `cancel()`, as those of several libraries do. */
export function hasCancel(promise: unknown): promise is { cancel(reason?: unknown): void } {
  return hasMethods(promise, "cancel");
}
