// The points in a task's life at which it is cancelled. They are counted from its uses of the token,
// which come in much the same order in every run, however its timing varies.

import { now } from "../base/timer.js";

/** `use` counts from 1. Use 0 is the call of the task. */
export type Point =
  | { kind: "start" }
  | { kind: "before"; use: number }
  | { kind: "steps"; use: number; microtasks: number }
  | { kind: "wait"; use: number; ms: number };

export const BEFORE_THE_START: Point = { kind: "start" };

/** A task that has not used its token for so many microtasks is taken to wait for an event. */
const MOST_STEPS = 12;

export function describePoint(point: Point): string {
  if (point.kind === "start") return "before it started";
  const use = point.use === 0 ? "its start" : `use ${point.use} of the token`;
  if (point.kind === "before") return `just before ${use}`;
  if (point.kind === "wait") return `while it waited, ${point.ms} ms after ${use}`;
  return `${point.microtasks} microtask${point.microtasks === 1 ? "" : "s"} after ${use}`;
}

/** Watches one whole run, and finds the points in it. */
export class Life {
  #uses = 0;
  #usedAt = now();
  #steps = 0;
  #isCounting = false;
  readonly #between: Point[] = [];

  /** To be called at the start, at each use, and at the end with the number of the last. */
  reach(use: number): void {
    for (let microtasks = 1; microtasks <= this.#steps; microtasks++) {
      this.#between.push({ kind: "steps", use: this.#uses, microtasks });
    }
    if (this.#steps === MOST_STEPS) {
      const pause = now() - this.#usedAt;
      for (const ms of new Set([0, 0.25, 0.5, 0.75].map((share) => Math.floor(pause * share)))) {
        this.#between.push({ kind: "wait", use: this.#uses, ms });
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
    const ofKind = (name: Point["kind"]) => this.#between.filter(({ kind }) => kind === name);
    const kinds = [uses, ofKind("steps"), ofKind("wait")].sort((a, b) => a.length - b.length);
    const chosen: Point[] = [];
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
