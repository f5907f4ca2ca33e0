// Argument checks, and the words of their errors.

/** Names a value for an error message, with the likely mistake where there is one. */
function describe(value: unknown, name: string): string {
  if (typeof value === "string") return `"${value}"`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || !value) return String(value);
  if (Array.isArray(value))
    return name === "token" ? "an array (spread it: ...tokens)" : "an array";
  const object = value as Record<string, unknown>;
  if (object.then) return "a started promise";
  if (object.token) return "a source (pass its .token)";
  if (object.abort) return "a controller (pass its .signal)";
  const flag = object.isCancellationRequested ?? object.aborted;
  if (typeof flag === "function") return "a token whose isCancellationRequested is a method";
  return flag === undefined ? "an object" : "a token";
}

/** Words an error as "<name> must be <expected>, but got <what came>". */
export function wrongArgument(
  name: string,
  value: unknown,
  expected: string,
  isOutOfRange?: boolean,
): Error {
  const Kind = isOutOfRange ? RangeError : TypeError;
  return new Kind(`${name} must be ${expected}, but got ${describe(value, name)}`);
}

/** For a method that was passed on without its object, as in `button.onclick = source.cancel`. */
export function detached(method: string): TypeError {
  return new TypeError(`${method} needs its object. Write () => ${method}()`);
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== "function") throw wrongArgument(name, value, "a function");
}

export function checkBoolean(name: string, value: unknown): void {
  if (typeof value !== "boolean") throw wrongArgument(name, value, "true or false");
}

export function checkDuration(name: string, value: unknown): void {
  if (typeof value !== "number" || isNaN(value)) {
    throw wrongArgument(name, value, "a number of milliseconds", typeof value === "number");
  }
}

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
