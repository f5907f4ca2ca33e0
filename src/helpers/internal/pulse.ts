// For state that the requests of a Cloudflare Worker share. workerd fails a request as hung if all it
// waits for is a call from another request. And when it drops one, no `finally` runs and nobody is told.
// A timer answers both: it shows that its request waits for something, and it dies with that request.

const BEAT_INTERVAL = 250;
const LONGEST_SILENCE = 1000;

const IS_WORKERD = /* @__PURE__ */ Reflect.has(globalThis, "WebSocketPair");

export interface Pulse {
  /** Whether the request that started it has been dropped. */
  isDead(): boolean;
  stop(): void;
}

/** Gives nothing on other platforms, where there is no need. */
export function startPulse(onBeat?: () => void): Pulse | undefined {
  return IS_WORKERD ? beat(onBeat) : undefined;
}

function beat(onBeat?: () => void): Pulse | undefined {
  let lastBeat = Date.now();
  try {
    const timer = setInterval(() => {
      lastBeat = Date.now();
      onBeat?.();
    }, BEAT_INTERVAL);
    return {
      isDead: () => Date.now() - lastBeat > LONGEST_SILENCE,
      stop: () => clearInterval(timer),
    };
  } catch {
    // While a module is being loaded there are no timers, and no request to drop.
    return undefined;
  }
}

export interface Settlers<T> {
  resolve(value: T): void;
  reject(error: unknown): void;
}

/** Makes settlers that another request may call. They run in this one, whose timers they may clear. */
export function inThisRequest<T>(settlers: Settlers<T>): Settlers<T> {
  if (!IS_WORKERD) return settlers;
  let relay!: Settlers<T>;
  new Promise<T>((resolve, reject) => (relay = { resolve, reject })).then(
    settlers.resolve,
    settlers.reject,
  );
  return relay;
}
