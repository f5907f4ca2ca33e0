import { checkBoolean, checkOptions, checkTask, detached, wrongArgument } from "../base/checks.js";
import { hasMethods } from "../base/shapes.js";
import { withCallerStack } from "../base/stacks.js";
import {
  bodiesIn,
  type Body,
  CancellationToken,
  type Task,
  throwIfCancelled,
  type TokenLike,
} from "../core/index.js";
import { Fill, type Outcome } from "./internal/fill.js";

/**
 * Where a `PromiseCache` keeps finished values: a `Map`, an LRU cache or the like. The entries are
 * the cache's own wrappers, so do not read them yourself.
 *
 * @example
 * const store: CacheStore<string> = new Map();
 */
export interface CacheStore<K> {
  get(key: K): unknown;
  set(key: K, entry: unknown): unknown;
  delete(key: K): unknown;
  keys(): Iterable<K>;
}

interface Entry<V> {
  readonly value: V;
  /** The unread bodies in the value, while they follow the token of the one caller who has had it. */
  bodies?: readonly Body[];
}

/**
 * Loads each key once for all callers, and keeps the value. Callers cancel independently, and loading
 * stops when all of them have cancelled. Failures are not kept. Give the load a timeout of its own: as
 * long as new callers keep coming, one that has stalled is never replaced.
 *
 * @example
 * const pages = new PromiseCache<string, string>();
 * const load = async (token: CancellationToken) => (await fetch(url, { signal: token.signal })).text();
 * const page = await pages.get(url, (token) => runWithTimeout(5000, load, token), token);
 */
export class PromiseCache<K, V> {
  /** Undefined with `keep: false`. */
  readonly #store: CacheStore<K> | undefined;
  /** Kept out of the store, so that an eviction cannot lead to a second fill. */
  readonly #fills = new Map<K, Fill<V>>();
  /** With `waitForCleanup`, the fills that have been cancelled and have not ended. */
  readonly #ending = new Map<K, Fill<V>>();
  readonly #waitsForCleanup: boolean;

  constructor(
    options: {
      /** Where values are kept. The default is a `Map`. */
      store?: CacheStore<K>;
      /** With false, only a running load is shared, and no value is stored. The default is true. */
      keep?: boolean;
      /**
       * With true, the last caller to cancel waits until the load has ended, and its cancellation carries
       * the load's failure. A new load of that key starts only then. The default is false.
       */
      waitForCleanup?: boolean;
    } = {},
  ) {
    checkOptions(options, "{ store: new Map() }");
    if (hasMethods(options, "get", "set")) {
      throw new TypeError("options must be an object like { store }, but got the store itself");
    }
    const { store = new Map(), keep = true, waitForCleanup = false } = options;
    if (!hasMethods(store, "get", "set", "delete", "keys")) {
      throw wrongArgument("options.store", store, "like a Map, with get, set, delete and keys");
    }
    checkBoolean("options.keep", keep);
    checkBoolean("options.waitForCleanup", waitForCleanup);
    this.#store = keep ? store : undefined;
    this.#waitsForCleanup = waitForCleanup;
  }

  /**
   * Gives the key's value, and calls `fill` to load it unless it is kept or already loading. It rejects
   * as soon as `token` is cancelled, unless it has to wait for the cleanup.
   */
  async get(key: K, fill: Task<V>, token?: TokenLike): Promise<V> {
    if (!(this instanceof PromiseCache)) throw detached("cache.get");
    checkTask("fill", fill);
    const own = CancellationToken.from(token);
    try {
      for (;;) {
        own.throwIfCancellationRequested();
        const kept = this.#entryOf(key);
        kept?.bodies?.forEach((body) => body.share());
        if (kept) return kept.value;
        const ending = this.#ending.get(key);
        const outcome = await (ending ? ending.whenOver(own) : this.#join(key, fill, own));
        if (ending || "isLost" in outcome) continue;
        if ("error" in outcome) throw outcome.error;
        return outcome.value;
      }
    } catch (error) {
      throw withCallerStack(error);
    }
  }

  /** Whether a value is kept or loading. */
  has(key: K): boolean {
    if (!(this instanceof PromiseCache)) throw detached("cache.has");
    return this.#fills.has(key) || !!this.#entryOf(key);
  }

  /** Drops the value, or stops loading it and rejects its callers. Says whether there was either. */
  delete(key: K): boolean {
    if (!(this instanceof PromiseCache)) throw detached("cache.delete");
    const had = this.has(key);
    const fill = this.#fills.get(key);
    this.#store?.delete(key);
    if (fill && this.#retire(key, fill)) fill.cancel("Deleted from the cache");
    return had;
  }

  /** Drops every value and stops all loading. */
  clear(): void {
    if (!(this instanceof PromiseCache)) throw detached("cache.clear");
    const fills = [...this.#fills];
    for (const [key, fill] of fills) this.#retire(key, fill);
    for (const key of [...(this.#store?.keys() ?? [])]) this.#store?.delete(key);
    for (const [, fill] of fills) fill.cancel("The cache was cleared");
  }

  /** @internal Keeps Vue from proxying it, as on `CancellationToken`. */
  get [Symbol.toStringTag](): string {
    return "PromiseCache";
  }

  /** A value whose body its caller has aborted is of no use to the next. */
  #entryOf(key: K): Entry<V> | undefined {
    const entry = this.#store?.get(key) as Entry<V> | undefined;
    return entry?.bodies?.some((body) => body.isAborted) ? undefined : entry;
  }

  /** Waits for the key's fill as one of its callers, and starts it if there is none. */
  async #join(key: K, task: Task<V>, token: CancellationToken): Promise<Outcome<V>> {
    const running = this.#fills.get(key);
    const fill = running ?? new Fill<V>();
    const caller = { token };
    let wasLast = false;
    const leave = (): void => {
      fill.callers.delete(caller);
      wasLast = fill.callers.size === 0;
      if (!wasLast || !this.#retire(key, fill)) return;
      if (this.#waitsForCleanup) fill.cancelAs(token);
      else fill.cancel("Every caller has left");
    };
    try {
      return await fill.whenOver(token, () => {
        fill.callers.add(caller);
        this.#fills.set(key, fill);
        if (!running) fill.start(task, this.#waitsForCleanup, (end) => this.#end(key, fill, end));
        return leave;
      });
    } catch (cancellation) {
      if (!wasLast || !this.#waitsForCleanup) throw cancellation;
    }
    const outcome = await fill.whenOver(CancellationToken.None);
    if ("error" in outcome) throwIfCancelled(token, [outcome.error]);
    return outcome;
  }

  /** Takes a fill that is about to be cancelled out of use, unless that has been done. */
  #retire(key: K, fill: Fill<V>): boolean {
    if (this.#fills.get(key) !== fill) return false;
    this.#fills.delete(key);
    if (this.#waitsForCleanup) this.#ending.set(key, fill);
    return true;
  }

  /** Gives the outcome that the fill's callers are to get. */
  #end(key: K, fill: Fill<V>, outcome: Outcome<V>): Outcome<V> {
    if (this.#fills.get(key) !== fill) {
      this.#ending.delete(key);
      // Any callers that it still has were there when it was deleted, and get no stale value.
      const isStale = !("error" in outcome) && fill.callers.size > 0;
      return isStale ? { error: fill.cancellation } : outcome;
    }
    this.#fills.delete(key);
    try {
      if ("value" in outcome) this.#keep(key, outcome.value, fill.callers);
      return outcome;
    } catch (error) {
      return { error };
    }
  }

  #keep(key: K, value: V, [first, second]: Fill<V>["callers"]): void {
    const bodies = bodiesIn(value);
    this.#store?.set(key, bodies.length > 0 ? { value, bodies } : { value });
    for (const body of bodies) {
      if (first && !second) body.follow(first.token);
      else body.share();
    }
  }
}
