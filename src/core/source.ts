import { checkDuration, detached, wrongArgument } from "../base/checks.js";
import { DISPOSE } from "../base/unregister.js";
import { cancel, cancelAfter, dispose } from "../graph/control.js";
import { linkToParents } from "../graph/link.js";
import {
  type CancellationToken,
  createToken,
  nodeOf,
  nodeToChange,
  type TokenLike,
  toNode,
} from "./token.js";

/**
 * Makes a token, and is the only way to cancel it. Keep the source and hand out the token.
 *
 * @example
 * using source = CancellationTokenSource.createLinkedTokenSource(token);
 * source.cancelAfter(5000);
 * const response = await fetch(url, { signal: source.token.signal });
 * console.log(await response.text());
 */
export class CancellationTokenSource {
  readonly #token = createToken();

  /** @param timeout Milliseconds after which the token is cancelled with a `TimeoutError`. */
  constructor(timeout?: number) {
    if (timeout === undefined) return;
    checkDuration("timeout", timeout);
    cancelAfter(nodeToChange(this.#token), timeout);
  }

  /** Makes a source whose token is also cancelled, with the same reason, when any of `tokens` is. */
  static createLinkedTokenSource(...tokens: TokenLike[]): CancellationTokenSource {
    const source = new CancellationTokenSource();
    linkToParents(nodeToChange(source.#token), tokens.map(toNode));
    return source;
  }

  /** The read-only token to pass to the work. */
  get token(): CancellationToken {
    return this.#token;
  }

  /** The same as `token.isCancellationRequested`. */
  get isCancellationRequested(): boolean {
    return this.#token.isCancellationRequested;
  }

  /**
   * Cancels the token and all that are linked to it, and runs their listeners before it returns.
   * If listeners throw, the rest still run, and then it throws an `AggregateError` of their errors.
   */
  cancel(reason?: unknown): void {
    if (!(this instanceof CancellationTokenSource)) throw detached("source.cancel");
    cancel(nodeToChange(this.#token), reason, this.cancel);
  }

  /**
   * Cancels the token with a `TimeoutError` after `ms` milliseconds, in place of any earlier timeout.
   * `Infinity` clears the timeout. `message` becomes the error's message.
   */
  cancelAfter(ms: number, message?: string): void {
    if (!(this instanceof CancellationTokenSource)) throw detached("source.cancelAfter");
    checkDuration("ms", ms);
    if (message !== undefined && typeof message !== "string") {
      throw wrongArgument("message", message, "a string");
    }
    cancelAfter(nodeToChange(this.#token), ms, message);
  }

  /**
   * Removes the timeout, the links and the listeners, without cancelling. The token can then no
   * longer be cancelled. If it already is, its listeners still run.
   */
  dispose(): void {
    if (!(this instanceof CancellationTokenSource)) throw detached("source.dispose");
    dispose(nodeOf(this.#token));
  }

  /** @internal Keeps Vue from proxying it, as on `CancellationToken`. */
  get [Symbol.toStringTag](): string {
    return "CancellationTokenSource";
  }

  /** @internal What `console.log` prints in Node. */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `CancellationTokenSource { ${this.isCancellationRequested ? "cancelled" : "not cancelled"} }`;
  }

  /** The same as `dispose()`, for `using`. */
  declare [Symbol.dispose]: () => void;

  /** @internal Under a key that exists on platforms without `Symbol.dispose` too. */
  [DISPOSE as symbol](): void {
    this.dispose();
  }
}
