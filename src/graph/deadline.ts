// A deadline is a time that reads compare with the clock. It has a timer only while someone listens.

import { TimeoutError } from "../base/errors.js";
import { locate } from "../base/stacks.js";
import { Timer } from "../base/timer.js";
import { type Cause, errorOf, nextOrder } from "./cause.js";
import { dispatchUnattended } from "./dispatch.js";
import { spreadInterest } from "./listen.js";
import { Interest, type Node, type Trigger } from "./node.js";
import { isCancelled, markCancelled, timeOfRead, timeUntil } from "./read.js";

/**
 * Between two awaits a token has no listener for a few microtasks, and a new timer for each await
 * would cost more than all the rest. So the timer and the node's links linger, for up to this many.
 *
 * Fake timers that leave the clock real need this too. A new timer is set by the clock, and so would
 * start the whole duration again after each await.
 */
const LINGER_MICROTASKS = 12;
const lingering: Deadline[] = [];
/** How many microtasks they have left. It is 0 when none is being counted. */
let microtasksLeft = 0;
const RESOLVED = /* @__PURE__ */ Promise.resolve();

/** It is also the cause that its node will have. */
export class Deadline implements Cause, Trigger {
  readonly time: number;
  readonly order = nextOrder();
  /** Whether it is in `lingering`, and still has its timer. */
  isLingering = false;
  readonly #node: Node;
  readonly #duration: number;
  readonly #message: string | undefined;
  #timer: Timer | undefined;
  #backstop: Timer | undefined;

  /** It is made straight after a read, as its timer is, and counts from the time of that read. */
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
      if (lingering.push(this) === 1) startCounting();
    }
  }

  /** Whether its timer is kept for a listener that has yet to come. */
  get isIdle(): boolean {
    return this.isLingering && this.#node.count === 0;
  }

  /**
   * Called when a read finds it passed. Its timer may be far behind: in the back/forward cache, timers
   * stand still while the clock runs on. That timer stays, so that overdue ones fire in their order.
   */
  hurry(): void {
    if (this.#timer) (this.#backstop = new Timer(0, () => this.#expire())).keepAlive(false);
  }

  /** Stops lingering: drops the timer and the links, unless a listener has come. */
  release(): void {
    if (this.isIdle) {
      this.#stop();
      spreadInterest(this.#node);
    }
    this.isLingering = false;
  }

  #stop(): void {
    this.#timer?.stop();
    this.#backstop?.stop();
    this.#timer = undefined;
    this.isLingering = false;
  }

  #expire(): void {
    this.#stop();
    // It cancels even if the clock says there is time left, since fake timers may leave that real.
    if (!isCancelled(this.#node)) markCancelled(this.#node, this.reason);
    dispatchUnattended(this.#node);
  }
}

function startCounting(): void {
  if (microtasksLeft === 0) void RESOLVED.then(countMicrotask);
  microtasksLeft = LINGER_MICROTASKS;
}

function countMicrotask(): void {
  if (--microtasksLeft > 0) {
    for (const deadline of lingering) {
      if (deadline.isIdle) return void RESOLVED.then(countMicrotask);
    }
  }
  microtasksLeft = 0;
  releaseLingering();
}

/** Makes every deadline stop lingering now. */
export function releaseLingering(): void {
  // Mostly there is just one, and `splice` would cost a request a twentieth of its time.
  if (lingering.length === 1) lingering.pop()!.release();
  else for (const deadline of lingering.splice(0)) deadline.release();
}
