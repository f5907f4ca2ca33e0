// What each library keeps in memory, and how it behaves at the edges. A probe gives a table's cell.

import { setTimeout as sleep } from "node:timers/promises";

const nothing = () => {};

async function bytesKept(operation, count = 100_000) {
  async function heapAfter(times) {
    for (let i = 0; i < times; i++) await operation();
    for (let round = 0; round < 3; round++) await sleep(1).then(() => globalThis.gc());
    return process.memoryUsage().heapUsed;
  }
  const before = await heapAfter(count / 20);
  const kept = Math.max(0, ((await heapAfter(count)) - before) / count);
  // Used once more, so that what it holds cannot have been collected before the reading.
  await operation();
  return Math.round(kept);
}

export const memory = {
  "register and unregister"({ create, token, register, unregister }) {
    const target = token(create());
    return bytesKept(() =>
      unregister(
        target,
        register(target, () => {}),
      ),
    );
  },
  "link and dispose"({ create, token, link, dispose }) {
    const parent = token(create());
    return bytesKept(() => dispose(link(parent)));
  },
  "many promises against one token"({ create, token, race }) {
    const target = token(create());
    return bytesKept(() => race(target, Promise.resolve()));
  },
  "one endless promise against many tokens"({ create, token, cancel, raceSharingError }) {
    const endless = new Promise(nothing);
    return bytesKept(() => {
      const source = create();
      const result = raceSharingError(token(source), endless).catch(nothing);
      cancel(source);
      return result;
    });
  },
};

/** These use only what the library itself offers: `ownLink`, `ownSignal` and `ownTimeout`. */
export const behaviour = {
  async "a forgotten linked child"({ create, token, ownLink }) {
    if (!ownLink) return "no links";
    const parent = token(create());
    return `${await bytesKept(() => ownLink(parent))} bytes kept`;
  },
  async "the same, with its signal read"({ create, token, ownLink, ownSignal }) {
    if (!ownSignal) return "no signal";
    const parent = token(create());
    return `${await bytesKept(() => ownSignal(ownLink(parent)))} bytes kept`;
  },
  async "a chain 20,000 deep"({ create, token, cancel, register, ownLink }) {
    if (!ownLink) return "no links";
    const [root, chain] = [create(), []];
    let outcome = "never told";
    const onError = (error) =>
      (outcome = error instanceof RangeError ? "stack overflow" : error.message);
    process.on("uncaughtException", onError);
    try {
      while (chain.length < 20_000) chain.push(ownLink(chain.at(-1) ?? token(root)));
      register(chain.at(-1), () => (outcome = "cancelled"));
      cancel(root);
    } catch (error) {
      onError(error);
    }
    await sleep(50);
    return outcome;
  },
  "a deadline in a busy loop"({ read, ownTimeout }) {
    if (!ownTimeout) return "no deadlines";
    const target = ownTimeout(10);
    for (const end = performance.now() + 200; performance.now() < end;) {
      if (read(target)) return "seen";
    }
    return "missed";
  },
  async "a timeout above 2^31 ms"({ read, register, ownTimeout }) {
    if (!ownTimeout) return "no deadlines";
    const target = ownTimeout(2 ** 31 + 1000);
    register(target, nothing);
    await sleep(100);
    return read(target) ? "fires at once" : "waits";
  },
  async "a throwing listener"({ create, token, cancel, register }) {
    const source = create();
    let [others, error] = ["the rest are skipped", "swallowed"];
    process.on("uncaughtException", () => (error = "uncaught"));
    console.error = () => (error = "logged");
    register(token(source), () => {
      throw new Error("boom");
    });
    register(token(source), () => (others = "the rest run"));
    try {
      cancel(source);
    } catch {
      error = "thrown";
    }
    await sleep(20);
    return `${error}, ${others}`;
  },
  "a child read from its parent's listener"({ create, token, cancel, read, register, ownLink }) {
    if (!ownLink) return "no links";
    const parent = create();
    let outcome;
    register(token(parent), () => (outcome = read(child) ? "cancelled" : "not yet"));
    const child = ownLink(token(parent));
    cancel(parent);
    return outcome;
  },
};
