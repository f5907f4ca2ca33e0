// A deadline is a time that reads compare with the clock. It has a timer only while someone listens.

import { TimeoutError } from "../base/errors.js";
import { locate } from "../base/stacks.js";
import { Timer } from "../base/timer.js";
import { type Cause, errorOf, nextOrder } from "./cause.js";
import { dispatchUnattended } from "./dispatch.js";
import { spreadInterest } from "./listen.js";
import { Interest, type Node, type Trigger } from "./node.js";
import {
  beginRead,
  epoch,
  isCancelled,
  markCancelled,
  refresh,
  timeOfRead,
  timeUntil,
} from "./read.js";

/**
 * Between two awaits a token has no listener for a few microtasks, and a new timer for each await
 * would cost more than all the rest. So the timer and the node's links linger, for up to this many.
 */
const GRACE_MICROTASKS = 12;
const lingering: Deadline[] = [];

/** It is also the cause that its node will have. */
export class Deadline implements Cause, Trigger {
  readonly time: number;
  readonly order = nextOrder();
  /** Whether `review` is to come. */
  isLingering = false;
  /** Whether a race counts on that review to look at the clock. */
  #owesCheck = false;
  readonly #node: Node;
  readonly #duration: number;
  readonly #message: string | undefined;
  #timer: Timer | undefined;

  /** Made, like its timer, straight after a read, whose look at the clock it shares. */
  constructor(node: Node, duration: number, message: string | undefined) {
    this.time = timeOfRead() + Math.max(duration, 0);
    this.#node = node;
    this.#duration = duration;
    this.#message = message;
  }

  get reason(): unknown {
    return errorOf(this);
  }

  makeError(): TimeoutError {
    return locate(
      new TimeoutError(this.#message ?? `Timed out after ${this.#duration} ms`),
      errorOf,
    );
  }

  follow(interest: Interest): void {
    if (interest !== Interest.Ignored) {
      this.#timer ??= new Timer(timeUntil(this.time), () => this.#expire());
      this.#timer.keepAlive(interest === Interest.Awaited);
    } else if (this.#node.cause || this.#node.upstream?.deadline !== this) {
      this.#stop();
    } else if (this.#timer && !this.isLingering) {
      this.isLingering = true;
      if (lingering.push(this) === 1) reviewAfter(GRACE_MICROTASKS);
    }
  }

  /** Whether its timer is kept for a listener that has yet to come. */
  get isIdle(): boolean {
    return this.isLingering && this.#node.count === 0;
  }

  /** Says whether its review will look at the clock. Once its node is cancelled, that is too late. */
  takeOnCheck(): boolean {
    if (!this.isLingering || this.#node.cause !== undefined) return false;
    return (this.#owesCheck = true);
  }

  review(): void {
    const node = this.#node;
    const owesCheck = this.#owesCheck;
    this.releaseIfIdle();
    this.isLingering = this.#owesCheck = false;
    if (!owesCheck) return;
    // Not `isCancelled`, so that all the reviews share one look at the clock.
    refresh(node);
    if (node.cause) dispatchUnattended(node);
  }

  releaseIfIdle(): void {
    if (!this.isIdle) return;
    this.#stop();
    spreadInterest(this.#node);
  }

  #stop(): void {
    this.#timer?.stop();
    this.#timer = undefined;
    this.isLingering = false;
  }

  #expire(): void {
    // The timer has the last word, since fake timers may leave the clock real.
    if (!isCancelled(this.#node)) markCancelled(this.#node, this.reason);
    dispatchUnattended(this.#node);
  }
}

function reviewAfter(microtasks: number): void {
  if (microtasks > 0 && lingering.some(({ isIdle }) => isIdle)) {
    void Promise.resolve(microtasks - 1).then(reviewAfter);
  } else {
    beginRead();
    for (const deadline of lingering.splice(0)) deadline.review();
  }
}

/** For an exact count of what is registered. */
export function releaseLingering(): void {
  for (const deadline of lingering) deadline.releaseIfIdle();
}

/**
 * Spares a race its look at the clock on the way in, and says so, if that is all there is to look at
 * and the next deadline is about to be reviewed anyway. The review then looks, if the race is still on.
 */
export function leaveCheckToReview({ cause, upstream }: Node): boolean {
  if (upstream?.nextDeadline === undefined || cause !== undefined) return false;
  beginRead();
  return upstream.checkedAt === epoch && !upstream.rule && upstream.nextDeadline.takeOnCheck();
}
