// The requests of a Cloudflare Worker share a module's state. workerd fails a request as hung if all it
// waits for is a call from another request. And when it drops one, no `finally` runs and nobody is told.
// A heartbeat answers both: its timer shows that the request waits, and dies with the request.
//
// A heartbeat also stops for a while when its request is only paused: by anyone's long computation, or
// for up to 30 seconds by `blockConcurrencyWhile`. Nothing but waiting tells that from a drop.

import { Timer } from "../../base/timer.js";
import { runUnattended } from "../../base/unattended.js";
import type { Caller } from "./caller.js";

const BEAT_INTERVAL = 250;
/** After a pause every heartbeat is overdue. Each has to miss this many rounds of the others too. */
const ROUNDS_TO_CONFIRM = 3;
/** A request may hold only so many timers, so callers this close together share a heartbeat. */
const SHARING_MICROTASKS = 64;

interface Watch {
  readonly onGone: (() => void) | undefined;
  readonly silence: number;
}

const heartbeats = new Set<Heartbeat>();
/** A round ends when some heartbeat comes a second time in it. */
let round = 0;
/** No other request runs until the microtasks of this one are over. */
let ofThisRequest: Heartbeat | undefined;

/** A test's mock may have the name, but is not native code. */
export function isWorkerd(): boolean {
  const pair: unknown = Reflect.get(globalThis, "WebSocketPair");
  return (
    typeof pair === "function" &&
    Function.prototype.toString.call(pair) === "function WebSocketPair() { [native code] }"
  );
}

export function watchRequest(onGone: Watch["onGone"], silence: number): Caller | undefined {
  try {
    if (!ofThisRequest) {
      ofThisRequest = new Heartbeat();
      void shareFor(SHARING_MICROTASKS, ofThisRequest);
    }
    return ofThisRequest.add({ onGone, silence });
  } catch {
    // While a module is being loaded there are no timers, and no request to drop.
    return undefined;
  }
}

async function shareFor(microtasks: number, heartbeat: Heartbeat): Promise<void> {
  for (let left = microtasks; left > 0; left--) await undefined;
  ofThisRequest = undefined;
  heartbeat.stopIfUnused();
}

class Heartbeat {
  readonly #watches = new Set<Watch>();
  #timer = this.#schedule();
  #time = Date.now();
  #round = round;
  /** What other requests want run in this one, where its timers and its I/O may be used. */
  readonly #inbox: (() => void)[] = [];
  #wake = this.#listen();

  add(watch: Watch): Caller {
    this.#watches.add(watch);
    heartbeats.add(this);
    return {
      run: (action) => {
        if (this.#inbox.push(action) === 1) this.#wake();
      },
      leave: () => this.#remove(watch),
    };
  }

  stopIfUnused(): void {
    if (this.#watches.size > 0 || this === ofThisRequest) return;
    heartbeats.delete(this);
    this.#timer.stop();
  }

  #remove(watch: Watch): boolean {
    const wasWatched = this.#watches.delete(watch);
    this.stopIfUnused();
    return wasWatched;
  }

  /** workerd runs a promise's handlers in the request that made it. */
  #listen(): () => void {
    let wake!: () => void;
    void new Promise<void>((resolve) => (wake = resolve)).then(() => {
      this.#wake = this.#listen();
      for (const action of this.#inbox.splice(0)) runUnattended(action);
    });
    return wake;
  }

  #schedule(): Timer {
    return new Timer(BEAT_INTERVAL, () => this.#beat());
  }

  #beat(): void {
    // Another request may have stopped it, and cannot clear its timer.
    if (!heartbeats.has(this)) return;
    const endsRound = this.#round === round;
    this.#timer = this.#schedule();
    this.#time = Date.now();
    this.#round = endsRound ? ++round : round;
    if (endsRound) for (const other of heartbeats) other.#giveUpIfSilent();
  }

  #giveUpIfSilent(): void {
    if (round - this.#round <= ROUNDS_TO_CONFIRM) return;
    for (const watch of this.#watches) {
      if (Date.now() - this.#time > watch.silence && this.#remove(watch)) watch.onGone?.();
    }
  }
}
