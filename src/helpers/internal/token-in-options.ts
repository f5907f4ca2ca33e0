import { hasMethods } from "../../base/shapes.js";
import { CancellationToken, type TokenLike } from "../../core/index.js";

/**
 * The token of a helper that has options. It is an argument, but people are used to `{ signal }`, and
 * to ignore one there would lose their cancellation. Other values, such as an API token, are ignored.
 */
export function givenToken(token: TokenLike, options: object): CancellationToken {
  if (token != null) return CancellationToken.from(token);
  const { signal, token: inOptions } = options as Record<string, unknown>;
  const found = new Set([signal, inOptions].filter(isToken).map(CancellationToken.from));
  return found.size > 1 ? CancellationToken.race(...found) : CancellationToken.from([...found][0]);
}

function isToken(value: unknown): value is TokenLike {
  const object = Object(value);
  return hasMethods(object, "addEventListener", "removeEventListener")
    ? typeof object.aborted === "boolean"
    : "onCancellationRequested" in object && typeof object.isCancellationRequested === "boolean";
}
