import { cancellationOf, type CancellationToken } from "../../core/index.js";
import { ignore } from "../../shared/cancelling.js";

/**
 * A loop's listener on its token, for a source that need not be closed between reads. It is there
 * only during a read, so that the token does not keep an iterator that was dropped.
 */
export class ReadListener {
  readonly #token: CancellationToken;
  #unregister: (() => void) | undefined;
  #rejectRead: (error: unknown) => void = ignore;
  readonly #onCancelled = (): void => this.#rejectRead(cancellationOf(this.#token));

  constructor(token: CancellationToken) {
    this.#token = token;
  }

  start(): void {
    this.#unregister ??= this.#token.onCancellationRequested(this.#onCancelled);
  }

  /** Under a deadline it stays, which keeps that timer and its place among the others. */
  stop(): void {
    this.#rejectRead = ignore;
    if (!this.#unregister || this.#token.timeRemaining < Infinity) return;
    this.#unregister();
    this.#unregister = undefined;
  }

  /**
   * Does what `racePromise(read)` does, on this listener, which takes a sixth off the loop's time.
   * Only for one read at a time, whose promise is new: a shared one would collect a `then` for each.
   */
  race<T>(read: () => T | PromiseLike<T>): Promise<T> {
    const token = this.#token;
    return new Promise((resolve, reject) => {
      token.throwIfCancellationRequested();
      this.#rejectRead = reject;
      // A deadline may pass with its timer still to come.
      Promise.resolve(read()).then(
        (value) => (token.isCancellationRequested ? reject(cancellationOf(token)) : resolve(value)),
        (error) => reject(token.isCancellationRequested ? cancellationOf(token) : error),
      );
      if (token.isCancellationRequested) reject(cancellationOf(token));
    });
  }
}
