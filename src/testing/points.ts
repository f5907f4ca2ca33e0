// The points in a task's life at which it is cancelled. They are counted from its uses of the token,
// which come in much the same order in every run, however its timing varies.

import { now } from "../base/timer.js";

/** `use` counts from 1. Use 0 is the call of the task. */
export type Point =
  | { kind: "start" }
  | { kind: "before"; use: number }
  | { kind: "steps"; use: number; microtasks: number }
  | Wait;
type Wait = { kind: "wait"; use: number; ms: number };

export const BEFORE_THE_START: Point = { kind: "start" };

/** A task that has not used its token for so many microtasks is taken to wait for an event. */
const MOST_STEPS = 12;

/** Every run has to get to its point, so those that come later than this many milliseconds are thinned. */
const LATE = 50;

export function describePoint(point: Point): string {
  if (point.kind === "start") return "before it started";
  const use =
    point.use === 0
      ? "it started"
      : `it checked or listened to the token for the ${ordinal(point.use)} time`;
  if (point.kind === "before") return `just before ${use}`;
  if (point.kind === "wait") return `while it waited, ${point.ms} ms after ${use}`;
  return `${point.microtasks} microtask${point.microtasks === 1 ? "" : "s"} after ${use}`;
}

function ordinal(count: number): string {
  const suffix = Math.floor(count / 10) % 10 === 1 ? "th" : ["th", "st", "nd", "rd"][count % 10];
  return `${count}${suffix ?? "th"}`;
}

/** Watches one whole run, and finds the points in it. */
export class Life {
  #uses = 0;
  readonly #startedAt = now();
  #usedAt = this.#startedAt;
  #steps = 0;
  #isCounting = false;
  readonly #stepPoints: Point[] = [];
  readonly #waits: Wait[] = [];

  /** To be called at the start, at each use, and at the end with the number of the last. */
  reach(use: number): void {
    const waits = this.#steps === MOST_STEPS;
    const isLate = this.#usedAt - this.#startedAt > LATE;
    // Before a wait, the microtasks after the first two are much alike.
    const steps = waits && isLate ? 2 : this.#steps;
    for (let microtasks = 1; microtasks <= steps; microtasks++) {
      this.#stepPoints.push({ kind: "steps", use: this.#uses, microtasks });
    }
    if (waits) {
      const pause = now() - this.#usedAt;
      // Early ones, since a wait that ignores the token shows only if enough of it is left.
      const shares = isLate ? [0.05, 0.5] : [0, 0.1, 0.25, 0.5, 0.75];
      for (const ms of new Set(shares.map((share) => Math.floor(pause * share)))) {
        this.#waits.push({ kind: "wait", use: this.#uses, ms });
      }
    }
    this.#uses = use;
    this.#usedAt = now();
    this.#steps = 0;
    if (!this.#isCounting) void this.#countSteps();
  }

  async #countSteps(): Promise<void> {
    this.#isCounting = true;
    for (; this.#steps < MOST_STEPS; this.#steps++) await undefined;
    this.#isCounting = false;
  }

  /** At most `limit` points, in order. Each kind gets a share, so that a busy loop hides no wait. */
  points(limit: number): Point[] {
    const uses = spread(this.#uses, limit).map((index): Point => ({
      kind: "before",
      use: index + 1,
    }));
    // However many waits there are, the longest is tried early.
    const [longest] = [...this.#waits].sort((a, b) => b.ms - a.ms);
    const chosen: Point[] = this.#waits
      .filter(({ use }) => use === longest!.use)
      .slice(0, Math.min(2, limit));
    const waits = this.#waits.filter((point) => !chosen.includes(point));
    const kinds = [uses, this.#stepPoints, waits].sort((a, b) => a.length - b.length);
    kinds.forEach((points, kindsDone) => {
      const share = Math.floor((limit - chosen.length) / (kinds.length - kindsDone));
      for (const index of spread(points.length, share)) chosen.push(points[index]!);
    });
    return chosen.sort((a, b) => positionOf(a) - positionOf(b));
  }
}

/** At most `limit` indexes below `length`, evenly spaced, with the first and the last among them. */
function spread(length: number, limit: number): number[] {
  const count = Math.min(length, limit);
  const indexOf = (at: number) => (count === 1 ? length >> 1 : (at * (length - 1)) / (count - 1));
  return Array.from({ length: count }, (_, at) => Math.round(indexOf(at)));
}

function positionOf(point: Point): number {
  if (point.kind === "start") return -1;
  return point.use + { before: 0, steps: 0.3, wait: 0.6 }[point.kind];
}
