import { Timer } from "../../base/timer.js";
import type { CancellationTokenSource } from "../../core/index.js";
import { cancelUnattended } from "../../shared/cancelling.js";

/** Times a source out once it has run for `ms` without a stop. It is no deadline until then. */
export class IdleTimer {
  readonly #ms: number;
  readonly #source: CancellationTokenSource;
  #timer: Timer | undefined;

  constructor(ms: number, source: CancellationTokenSource) {
    this.#ms = ms;
    this.#source = source;
  }

  /** Does nothing if it is running. */
  start(): void {
    if (this.#ms <= 0) this.#expire();
    else this.#timer ??= new Timer(this.#ms, this.#expire);
  }

  stop(): void {
    this.#timer?.stop();
    this.#timer = undefined;
  }

  /** It becomes a deadline that has passed, so a parent's cancellation that came first still wins. */
  readonly #expire = (): void => {
    this.#source.cancelAfter(0, `Timed out after ${this.#ms} ms of waiting for an item`);
    cancelUnattended(this.#source);
  };
}
