import { checkOptions, checkTask, wrongArgument } from "../base/checks.js";
import { cancellationOf } from "../base/errors.js";
import { hasMethods } from "../base/shapes.js";
import { CancellationTokenSource, type Task, type TokenLike } from "../core/index.js";
import { cancelUnattended } from "../shared/cancelling.js";
import { fromCallback } from "./from-callback.js";
import { inThisRequest, type Pulse, type Settlers, startPulse } from "./internal/pulse.js";

/**
 * Where a `PromiseCache` keeps finished values: a `Map`, an LRU cache or the like. What it is given
 * to keep is the cache's own wrapper, and not for reading.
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

interface Fill<V> {
  source: CancellationTokenSource;
  pulse?: Pulse;
  readonly callers: Set<Settlers<V>>;
}

/**
 * Shares one fill for each key among all callers, and keeps its value. Each caller can leave alone,
 * and the fill is cancelled when the last one has. Failures are not kept. Give a fill a timeout of
 * its own, or a key whose callers keep coming never recovers from one that stalls.
 *
 * @example
 * const pages = new PromiseCache<string, string>();
 * const load = async (token: CancellationToken) => (await fetch(url, { signal: token.signal })).text();
 * const page = await pages.get(url, (token) => runWithTimeout(5000, load, token), token);
 */
export class PromiseCache<K, V> {
  readonly #store: CacheStore<K>;
  /** Kept out of the store, so that an eviction cannot lead to a second fill. */
  readonly #fills = new Map<K, Fill<V>>();

  constructor(options: { store?: CacheStore<K> } = {}) {
    checkOptions(options, "{ store: new Map() }");
    if (hasMethods(options, "get", "set")) {
      throw new TypeError("options must be an object like { store }, but got the store itself");
    }
    const { store = new Map() } = options;
    if (!hasMethods(store, "get", "set", "delete", "keys")) {
      throw wrongArgument("options.store", store, "like a Map, with get, set, delete and keys");
    }
    this.#store = store;
  }

  /** Gives the kept value, or joins the fill, or starts `fill`. Lets go when `token` is cancelled. */
  async get(key: K, fill: Task<V>, token?: TokenLike): Promise<V> {
    checkTask("fill", fill);
    return await fromCallback<V>((resolve, reject) => {
      const kept = this.#store.get(key) as { value: V } | undefined;
      if (kept) return resolve(kept.value);
      const caller = inThisRequest<V>({ resolve, reject });
      const running = this.#fills.get(key);
      running?.callers.add(caller);
      const joined = running ?? this.#start(key, fill, caller);
      const pulse = startPulse(() => joined.pulse?.isDead() && this.#takeOver(key, joined, fill));
      return () => {
        pulse?.stop();
        joined.callers.delete(caller);
        if (joined.callers.size === 0 && this.#evict(key, joined)) {
          cancelUnattended(joined.source, "Every caller has left");
        }
      };
    }, token);
  }

  /** Whether a value is kept or being filled. */
  has(key: K): boolean {
    return this.#fills.has(key) || !!this.#store.get(key);
  }

  /** Drops the value, or cancels the fill and rejects its callers. Says whether there was either. */
  delete(key: K): boolean {
    const had = this.has(key);
    const fill = this.#fills.get(key);
    this.#store.delete(key);
    this.#fills.delete(key);
    if (fill) cancelUnattended(fill.source, "Deleted from the cache");
    return had;
  }

  /** Drops every value and cancels every fill. */
  clear(): void {
    const fills = [...this.#fills.values()];
    this.#fills.clear();
    for (const key of [...this.#store.keys()]) this.#store.delete(key);
    for (const { source } of fills) cancelUnattended(source, "The cache was cleared");
  }

  /** @internal Keeps Vue from proxying it, as on `CancellationToken`. */
  get [Symbol.toStringTag](): string {
    return "PromiseCache";
  }

  #start(key: K, task: Task<V>, firstCaller: Settlers<V>): Fill<V> {
    const fill = { source: new CancellationTokenSource(), callers: new Set([firstCaller]) };
    this.#fills.set(key, fill);
    this.#run(key, fill, task);
    return fill;
  }

  /** Runs a fill again, in a request that waits for it, when the one that ran it has been dropped. */
  #takeOver(key: K, fill: Fill<V>, task: Task<V>): void {
    if (this.#fills.get(key) !== fill)
      return this.#fail(key, fill, cancellationOf(fill.source.token));
    fill.source = new CancellationTokenSource();
    this.#run(key, fill, task);
  }

  #run(key: K, fill: Fill<V>, task: Task<V>): void {
    const pulse = (fill.pulse = startPulse());
    function end(settle: () => void): void {
      pulse?.stop();
      if (fill.pulse === pulse) settle();
    }
    fill.source.token.racePromise(task).then(
      (value) => end(() => this.#finish(key, fill, value)),
      (error: unknown) => end(() => this.#fail(key, fill, error)),
    );
  }

  #finish(key: K, fill: Fill<V>, value: V): void {
    try {
      fill.source.token.throwIfCancellationRequested();
      this.#evict(key, fill);
      fill.source.dispose();
      this.#store.set(key, { value });
      for (const caller of fill.callers) caller.resolve(value);
    } catch (error) {
      this.#fail(key, fill, error);
    }
  }

  #fail(key: K, fill: Fill<V>, error: unknown): void {
    this.#evict(key, fill);
    fill.source.dispose();
    for (const caller of fill.callers) caller.reject(error);
  }

  /** Forgets a fill, unless a newer one has taken its place. */
  #evict(key: K, fill: Fill<V>): boolean {
    return this.#fills.get(key) === fill && this.#fills.delete(key);
  }
}
