import { constants } from "node:os";
import { detached, wrongArgument } from "../base/checks.js";
import { CancellationTokenSource } from "../core/index.js";
import { cancelUnattended } from "../shared/cancelling.js";
import { restoreDefaultAction, takeDefaultAction } from "./pid-1.js";

/**
 * Makes a source that the first of these signals cancels, with the signal's name as the reason. That
 * also removes the handlers, so a second signal ends the process as usual. So does any signal after
 * `cancel()`, `dispose()` or the source's own timeout.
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
  readonly #signals: string[];
  readonly #handlers: [signal: string, handler: () => void][];
  #isSignalled = false;
  /** It needs guards once, and only if it gets a timeout while it has its handlers. */
  #needsGuards = true;

  constructor(signals: string[]) {
    super();
    this.#signals = signals;
    this.#handlers = signals.map((name) => [name, () => this.#onSignal(name)]);
    for (const [name, handler] of this.#handlers) process.on(name, handler);
  }

  override cancel(reason?: unknown): void {
    if (!(this instanceof SignalSource)) throw detached("source.cancel");
    if (!this.#isSignalled) this.#removeHandlers();
    super.cancel(reason);
  }

  /** Nothing tells the source when its timeout passes. So a guard looks, ahead of every handler. */
  override cancelAfter(ms: number, message?: string): void {
    if (!(this instanceof SignalSource)) throw detached("source.cancelAfter");
    super.cancelAfter(ms, message);
    if (!this.#needsGuards) return;
    this.#needsGuards = false;
    for (const name of this.#signals) {
      const guard = (): void => {
        if (this.#hasTimedOut()) this.#passOn(name);
      };
      this.#handlers.push([name, guard]);
      process.prependOnceListener(name as NodeJS.Signals, guard);
    }
  }

  override dispose(): void {
    if (!(this instanceof SignalSource)) throw detached("source.dispose");
    if (!this.#isSignalled) this.#removeHandlers();
    super.dispose();
  }

  /** Ours stay until every handler has run: signal-exit kills the process if it finds itself alone. */
  #onSignal(name: string): void {
    // Deno runs the guard last.
    if (this.#hasTimedOut()) return this.#passOn(name);
    this.#isSignalled = true;
    void Promise.resolve().then(() => this.#removeHandlers());
    cancelUnattended(this, name);
  }

  #hasTimedOut(): boolean {
    return !this.#isSignalled && this.isCancellationRequested;
  }

  /** Leaves the signal to the other handlers, or raises it again if there are none. */
  #passOn(name: string): void {
    this.#isSignalled = true;
    this.#removeHandlers();
    if (process.listenerCount(name) === 0) takeDefaultAction(name);
  }

  #removeHandlers(): void {
    this.#needsGuards = false;
    for (const [name, handler] of this.#handlers) {
      restoreDefaultAction(name);
      process.off(name, handler);
    }
  }
}
