import { checkFunction, checkTask, detached } from "../base/checks.js";
import { runUnattended } from "../base/unattended.js";
import { toUnregister, type Unregister } from "../base/unregister.js";
import { CancellationTokenSource, type Task, type TokenLike } from "../core/index.js";
import { cancelUnattended, ignore } from "../shared/cancelling.js";
import { TaskRun } from "../shared/task-run.js";
import { runSupersedable } from "./internal/superseding.js";

interface Change<K> {
  type: "start" | "cancel" | "finish";
  key: K;
}

/**
 * Keeps one running task for each key, so that they can be listed and cancelled by name.
 *
 * @example
 * const uploads = new TaskRegistry<string>();
 * const onStop = () => uploads.cancel("photo.jpg", "The user pressed Stop");
 * const upload = async (token: CancellationToken) =>
 *   (await fetch(url, { method: "PUT", signal: token.signal })).text();
 * await uploads.run("photo.jpg", upload, token);
 */
export class TaskRegistry<K> {
  readonly #running = new Map<K, CancellationTokenSource>();
  /** A parent of every running task, replaced by each `cancelAll`. */
  #everything = new CancellationTokenSource();
  readonly #listeners = new Set<(change: Change<K>) => void>();
  /** A listener may cause changes itself. They queue here, so that all listeners see one order. */
  readonly #changes: Change<K>[] = [];
  #isAnnouncing = false;

  /**
   * Cancels the task under `key`, if any, and starts this one. A run that is superseded or cancelled
   * rejects at once, and ignoring that is no unhandled rejection. With a token that is already
   * cancelled it changes nothing.
   */
  run<T>(key: K, task: Task<T>, token?: TokenLike): Promise<T> {
    let run: TaskRun;
    try {
      if (!(this instanceof TaskRegistry)) throw detached("registry.run");
      checkTask("task", task);
      run = new TaskRun(token, [token, this.#everything.token]);
    } catch (error) {
      return Promise.reject(error);
    }
    const { source } = run;
    if (source.isCancellationRequested) return runSupersedable(run, task, ignore);

    const superseded = this.#running.get(key);
    if (superseded) this.#changes.push({ type: "cancel", key });
    this.#changes.push({ type: "start", key });
    this.#running.set(key, source);
    source.token.onCancellationRequested(() => this.#retire(key, source, "cancel"));
    if (superseded) cancelUnattended(superseded, "Superseded by a newer run");
    this.#announce();
    return runSupersedable(run, task, (isCancelled) =>
      this.#retire(key, source, isCancelled ? "cancel" : "finish"),
    );
  }

  /** @internal Keeps Vue from proxying it, as on `CancellationToken`. */
  get [Symbol.toStringTag](): string {
    return "TaskRegistry";
  }

  /** Whether a task is running under `key`. */
  has(key: K): boolean {
    if (!(this instanceof TaskRegistry)) throw detached("registry.has");
    return this.#running.has(key);
  }

  /** The keys of the running tasks, as they are now. */
  keys(): K[] {
    if (!(this instanceof TaskRegistry)) throw detached("registry.keys");
    return [...this.#running.keys()];
  }

  /** Cancels the task under `key`, and says whether there was one. */
  cancel(key: K, reason?: unknown): boolean {
    if (!(this instanceof TaskRegistry)) throw detached("registry.cancel");
    const source = this.#running.get(key);
    source?.cancel(reason);
    return source !== undefined;
  }

  /** Cancels every running task. The registry can still be used. */
  cancelAll(reason?: unknown): void {
    if (!(this instanceof TaskRegistry)) throw detached("registry.cancelAll");
    const everything = this.#everything;
    this.#everything = new CancellationTokenSource();
    everything.cancel(reason);
  }

  /** Reports each run's `start`, and then either its `cancel` or its `finish`, good or bad. */
  onChange(listener: (event: Change<K>) => void): Unregister {
    if (!(this instanceof TaskRegistry)) throw detached("registry.onChange");
    checkFunction("listener", listener);
    // Wrapped, so that the same function can be registered twice.
    const registration = (change: Change<K>): void => listener(change);
    this.#listeners.add(registration);
    return toUnregister(() => void this.#listeners.delete(registration));
  }

  #retire(key: K, source: CancellationTokenSource, type: Change<K>["type"]): void {
    if (this.#running.get(key) !== source) return;
    this.#running.delete(key);
    this.#changes.push({ type, key });
    this.#announce();
  }

  #announce(): void {
    if (this.#isAnnouncing) return;
    this.#isAnnouncing = true;
    for (const change of this.#changes) {
      for (const listener of [...this.#listeners]) {
        if (this.#listeners.has(listener)) runUnattended(() => listener(change));
      }
    }
    this.#changes.length = 0;
    this.#isAnnouncing = false;
  }
}
