import { constants } from "node:os";
import { detached, wrongArgument } from "../base/checks.js";
import { CancellationTokenSource } from "../core/index.js";
import { cancelUnattended } from "../shared/cancelling.js";
import { restoreDefaultAction } from "./pid-1.js";

/**
 * Makes a source that the first of these signals cancels, with the signal's name as the reason. That
 * also removes the handlers, so a second signal ends the process as usual. So does `dispose()`.
 *
 * @example
 * using application = fromProcessSignals();
 * await delay(5, application.token);
 */
export function fromProcessSignals(
  signals: readonly string[] = ["SIGINT", "SIGTERM"],
): CancellationTokenSource {
  if (!Array.isArray(signals)) throw wrongArgument("signals", signals, 'an array like ["SIGINT"]');
  const names = [...new Set<string>(signals)];
  for (const name of names) {
    if (Object.hasOwn(constants.signals, name) && name !== "SIGKILL" && name !== "SIGSTOP")
      continue;
    const expected = 'names of signals that can be caught, like "SIGINT"';
    throw wrongArgument("signals", name, expected, typeof name === "string");
  }
  return new SignalSource(names);
}

// The handlers go in overrides and not in a listener, which would look like a leak on the token.
class SignalSource extends CancellationTokenSource {
  readonly #handlers: [signal: string, handler: () => void][];
  #isSignalled = false;

  constructor(signals: string[]) {
    super();
    this.#handlers = signals.map((name) => [name, () => this.#onSignal(name)]);
    for (const [name, handler] of this.#handlers) process.on(name, handler);
  }

  override cancel(reason?: unknown): void {
    if (!(this instanceof SignalSource)) throw detached("source.cancel");
    if (!this.#isSignalled) this.#removeHandlers();
    super.cancel(reason);
  }

  override dispose(): void {
    if (!(this instanceof SignalSource)) throw detached("source.dispose");
    if (!this.#isSignalled) this.#removeHandlers();
    super.dispose();
  }

  /** Ours stay until every handler has run: signal-exit kills the process if it finds itself alone. */
  #onSignal(name: string): void {
    this.#isSignalled = true;
    void Promise.resolve().then(() => this.#removeHandlers());
    cancelUnattended(this, name);
  }

  #removeHandlers(): void {
    for (const [name, handler] of this.#handlers) {
      if (this.#isSignalled) restoreDefaultAction(name);
      process.off(name, handler);
    }
  }
}
