import { Timer } from "../base/timer.js";
import type { Task } from "../core/index.js";
import { captureCaller, placeOf } from "./callers.js";
import { BEFORE_THE_START, describePoint, type Life, type Point } from "./points.js";
import { Subject } from "./subject.js";

export type Outcome = { hasFailed: boolean; error?: unknown };

/** Cancels a new token when its task reaches the point, or else when its lifetime is over. */
export class Canceller {
  readonly subject = new Subject((use) => this.#onUse(use));
  readonly cancelled: Promise<void>;
  readonly #point: Point | undefined;
  readonly #life: Life | undefined;
  #announce!: () => void;
  readonly #callers: Error[] = [];
  #timer: Timer | undefined;
  #lifetimeTimer: Timer | undefined;
  /** The lifetime, if that is what ended the run. */
  #outlived: number | undefined;
  #isOver = false;

  constructor(point: Point | undefined, life: Life | undefined) {
    this.#point = point;
    this.#life = life;
    this.cancelled = new Promise((resolve) => (this.#announce = resolve));
  }

  run(task: Task<unknown>, lifetime: number): Promise<Outcome> {
    if (lifetime < Infinity)
      this.#lifetimeTimer = new Timer(lifetime, () => this.#endLife(lifetime));
    if (this.#point === BEFORE_THE_START) this.#cancel();
    this.#onUse(0);
    const end = (outcome: Outcome): Outcome => {
      if (!this.subject.isCancelled) this.#life?.reach(this.subject.uses);
      this.stop();
      return outcome;
    };
    const call = (): Promise<unknown> => {
      try {
        return Promise.resolve(task(this.subject.token));
      } catch (error) {
        return Promise.reject(error);
      }
    };
    return call().then(
      () => end({ hasFailed: false }),
      (error: unknown) => end({ hasFailed: true, error }),
    );
  }

  stop(): void {
    this.#isOver = true;
    this.#timer?.stop();
    this.#lifetimeTimer?.stop();
  }

  /** Further lines for a message, if the task was cancelled. */
  describe(): string {
    if (this.#outlived !== undefined)
      return `\n  It was cancelled after ${this.#outlived} ms, at the end of its lifetime.`;
    if (!this.#point || !this.subject.isCancelled) return "";
    const place = this.#callers.map(placeOf).find(Boolean);
    return `\n  It was cancelled ${describePoint(this.#point)}.${place ? `\n  The task was last seen ${place}` : ""}`;
  }

  #endLife(lifetime: number): void {
    if (this.subject.isCancelled) return;
    this.#life?.reach(this.subject.uses);
    this.#outlived = lifetime;
    this.#cancel();
  }

  #onUse(use: number): void {
    if (this.#isOver) return;
    this.#life?.reach(use);
    const point = this.#point;
    if (!point || point.kind === "start" || use > point.use) return;
    // A helper's own use may have no frame of the task's, so the few before it are looked at too.
    if (use > 0 && use > point.use - 8) this.#callers.unshift(captureCaller());
    if (use < point.use) return;
    if (point.kind === "before") this.subject.cancelQuietly();
    if (point.kind === "wait") this.#timer = new Timer(point.ms, () => this.#cancel());
    else void this.#cancelAfter(point.kind === "steps" ? point.microtasks : 1);
  }

  async #cancelAfter(microtasks: number): Promise<void> {
    for (let left = microtasks; left > 0; left--) await undefined;
    this.#cancel();
  }

  #cancel(): void {
    if (this.#isOver && !this.subject.isCancelled) return;
    this.subject.cancel();
    this.#announce();
  }
}
