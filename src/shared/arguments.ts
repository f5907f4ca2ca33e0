// The argument checks that the core has no need of.

import { wrongArgument } from "../core/checks.js";

export function checkCount(name: string, value: unknown): void {
  const isNumber = typeof value === "number";
  if (isNumber && value >= 1 && (Number.isInteger(value) || value === Infinity)) return;
  throw wrongArgument(name, value, "a whole number of 1 or more, or Infinity", isNumber);
}

/** Also refuses a token, which is what comes when the options are left out by mistake. */
export function checkOptions(value: unknown, example: string): void {
  const isObject = typeof value === "object" && value !== null;
  if (isObject && !["isCancellationRequested", "aborted", "abort"].some((key) => key in value)) {
    return;
  }
  throw wrongArgument("options", value, `an object like ${example}`);
}

export function checkTask(name: string, value: unknown): void {
  if (typeof value === "function") return;
  throw wrongArgument(name, value, "a function that starts the work, like (token) => work(token)");
}

export function isIterable(value: unknown): value is Iterable<unknown> {
  return hasMethods(value, Symbol.iterator);
}

/** Whether `value` is an object with all of these methods. */
export function hasMethods(value: unknown, ...names: PropertyKey[]): boolean {
  const object = value as Record<PropertyKey, unknown> | undefined;
  return names.every((name) => typeof object?.[name] === "function");
}
