// Notices timers that stand still, as fake ones do, by timing them against a wait that nobody fakes.

import { Timer } from "../base/timer.js";

/** Timers stand still if none fires in so many real pauses. One stall of the process costs only one. */
const [PAUSES, PAUSE] = [10, 100];

export interface Watch {
  /** Rejects when the timers stand still, and never resolves. */
  readonly standstill: Promise<never>;
  stop(): void;
}

export function watchTimers(): Watch {
  const probes: Timer[] = [];
  /** A real pause keeps no process alive, so this does while a probe is out. */
  let keepAlive: MessageChannel | undefined;
  let isOver = false;

  function dropProbes(): void {
    for (const probe of probes.splice(0)) probe.stop();
    keepAlive?.port1.close();
    keepAlive = undefined;
  }

  async function watch(reject: (error: Error) => void): Promise<void> {
    while (!isOver && probes.length < PAUSES) {
      probes.push(new Timer(0, dropProbes));
      keepAlive ??= openChannel();
      await realPause();
    }
    const advice = "Use real timers for it, or fake ones that advance by themselves.";
    if (!isOver)
      reject(new Error(`checkCancellable cannot run while the timers stand still. ${advice}`));
  }

  return {
    standstill: new Promise((_resolve, reject) => void watch(reject)),
    stop() {
      isOver = true;
      dropProbes();
    },
  };
}

function openChannel(): MessageChannel | undefined {
  if (typeof MessageChannel !== "function") return undefined;
  const channel = new MessageChannel();
  channel.port1.onmessage = () => {};
  return channel;
}

type WaitAsync = (cell: Int32Array, index: 0, value: 0, ms: number) => { value: Promise<unknown> };

/** Fake timers replace `node:timers` too, and some `AbortSignal.timeout`. None replaces the engine's own wait. */
function realPause(): Promise<unknown> {
  const { waitAsync } = (globalThis.Atomics ?? {}) as { waitAsync?: WaitAsync };
  if (waitAsync && typeof SharedArrayBuffer === "function") {
    return waitAsync(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE).value;
  }
  // A browser that has no shared memory. Where this is missing too, nothing is noticed.
  return new Promise((resolve) =>
    globalThis.AbortSignal?.timeout?.(PAUSE).addEventListener("abort", resolve),
  );
}
