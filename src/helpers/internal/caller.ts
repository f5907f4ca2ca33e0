// State that callers share has to outlive any one of them. On most platforms that needs no code,
// since a caller always gets to clean up. On workerd it may not, and helpers learn of that only here.

import { isWorkerd, watchRequest } from "./workerd.js";

export interface Caller {
  /** Runs `action` on this caller's behalf, whoever asks. */
  run(action: () => void): void;
  /** Ends the watch. It gives false if the caller had been given up on. */
  leave(): boolean;
}

/** How long a caller has been silent when it is given up on, in milliseconds. */
export const enum Silence {
  /** It is most likely gone. For what does no harm if it comes back. */
  Suspicious = 2000,
  /** It is gone: no platform pauses a caller for more than 30 seconds. */
  Final = 31_000,
}

const STAYS: Caller = { run: (action) => action(), leave: () => true };
const CAN_VANISH = /* @__PURE__ */ isWorkerd();

/** Watches whoever is calling now, until it leaves. `onGone` runs on behalf of some other caller. */
export function watchCaller(onGone?: () => void, silence = Silence.Final): Caller {
  return (CAN_VANISH && watchRequest(onGone, silence)) || STAYS;
}
