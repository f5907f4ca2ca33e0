import { checkOptions, checkTask, detached, wrongArgument } from "../base/checks.js";
import { hasMethods } from "../base/shapes.js";
import { withCallerStack } from "../base/stacks.js";
import {
  bodiesIn,
  type Body,
  cancellationOf,
  CancellationToken,
  type Task,
  type TokenLike,
} from "../core/index.js";
import { cancelUnattended } from "../shared/cancelling.js";
import { runAndLetGo, TaskRun } from "../shared/task-run.js";
import { fromCallback } from "./from-callback.js";
import { Silence, watchCaller } from "./internal/caller.js";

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

interface Fill<V> {
  readonly run: TaskRun;
  readonly waiters: Set<Waiter<V>>;
}

interface Entry<V> {
  readonly value: V;
  /** The unread bodies in the value, while they follow the token of the one caller who has had it. */
  bodies?: readonly Body[];
}

interface Waiter<V> {
  readonly token: CancellationToken;
  resolve(value: V): void;
  reject(error: unknown): void;
  startAgain(): void;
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

  /**
   * Gives the key's value, and calls `fill` to load it unless it is kept or already loading. It rejects
   * as soon as `token` is cancelled.
   */
  async get(key: K, fill: Task<V>, token?: TokenLike): Promise<V> {
    if (!(this instanceof PromiseCache)) throw detached("cache.get");
    checkTask("fill", fill);
    try {
      return await fromCallback<V>((resolve, reject) => {
        const kept = this.#entryOf(key);
        kept?.bodies?.forEach((body) => body.share());
        if (kept) return resolve(kept.value);
        const caller = watchCaller();
        const leave = this.#join(key, fill, {
          token: CancellationToken.from(token),
          resolve: (value) => caller.run(() => resolve(value)),
          reject: (error) => caller.run(() => reject(error)),
          startAgain: () => caller.run(() => resolve(this.get(key, fill, token))),
        });
        return () => {
          caller.leave();
          leave();
        };
      }, token);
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
    this.#store.delete(key);
    this.#fills.delete(key);
    if (fill) cancelUnattended(fill.run.source, "Deleted from the cache");
    return had;
  }

  /** Drops every value and stops all loading. */
  clear(): void {
    if (!(this instanceof PromiseCache)) throw detached("cache.clear");
    const fills = [...this.#fills.values()];
    this.#fills.clear();
    for (const key of [...this.#store.keys()]) this.#store.delete(key);
    for (const { run } of fills) cancelUnattended(run.source, "The cache was cleared");
  }

  /** @internal Keeps Vue from proxying it, as on `CancellationToken`. */
  get [Symbol.toStringTag](): string {
    return "PromiseCache";
  }

  /** A value whose body its caller has aborted is of no use to the next. */
  #entryOf(key: K): Entry<V> | undefined {
    const entry = this.#store.get(key) as Entry<V> | undefined;
    return entry?.bodies?.some((body) => body.isAborted) ? undefined : entry;
  }

  /** Adds a waiter to the key's fill, which it starts if there is none. Gives the way to leave. */
  #join(key: K, task: Task<V>, waiter: Waiter<V>): () => void {
    const running = this.#fills.get(key);
    const fill = running ?? { run: new TaskRun(CancellationToken.None, []), waiters: new Set() };
    fill.waiters.add(waiter);
    if (!running) this.#start(key, fill, task);
    return () => {
      fill.waiters.delete(waiter);
      if (fill.waiters.size === 0 && this.#evict(key, fill)) {
        cancelUnattended(fill.run.source, "Every caller has left");
      }
    };
  }

  #start(key: K, fill: Fill<V>, task: Task<V>): void {
    this.#fills.set(key, fill);
    const starter = watchCaller(() => this.#abandon(key, fill), Silence.Suspicious);
    void runAndLetGo(
      fill.run,
      task,
      (value) => starter.leave() && this.#finish(key, fill, value),
      (error: unknown) => starter.leave() && this.#fail(key, fill, error),
    );
  }

  /** For a fill that will never end, because the caller that started it is gone. */
  #abandon(key: K, fill: Fill<V>): void {
    if (this.#evict(key, fill)) for (const waiter of fill.waiters) waiter.startAgain();
    else this.#fail(key, fill, cancellationOf(fill.run.source.token));
  }

  #finish(key: K, fill: Fill<V>, value: V): void {
    try {
      this.#evict(key, fill);
      const bodies = bodiesIn(value);
      this.#store.set(key, bodies.length > 0 ? { value, bodies } : { value });
      const [first, second] = fill.waiters;
      for (const body of bodies) {
        if (first && !second) body.follow(first.token);
        else body.share();
      }
      for (const waiter of fill.waiters) waiter.resolve(value);
    } catch (error) {
      this.#fail(key, fill, error);
    }
  }

  #fail(key: K, fill: Fill<V>, error: unknown): void {
    this.#evict(key, fill);
    for (const waiter of fill.waiters) waiter.reject(error);
  }

  /** Forgets a fill, unless a newer one has taken its place. */
  #evict(key: K, fill: Fill<V>): boolean {
    return this.#fills.get(key) === fill && this.#fills.delete(key);
  }
}
