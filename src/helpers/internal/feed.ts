// Hands a scope the items of an async iterable or a stream, one for each free slot.

import { cancellationOf } from "../../core/index.js";
import { ignore } from "../../shared/cancelling.js";
import { type Items, openReader } from "../loop/items.js";
import { awaitMicrotasks } from "./microtasks.js";
import type { Scope } from "./scope.js";

/**
 * Resolves when the items have ended, or the scope is cancelled and they have been closed. Their failures
 * go to the scope. It waits neither for a read that has stalled, nor for a stream to confirm its closing.
 */
export async function feed<T>(
  scope: Scope,
  items: Items<T>,
  concurrency: number,
  start: (item: T) => void,
): Promise<void> {
  const { token } = scope;
  const reader = openReader(items);
  let state: "idle" | "reading" | "closing" | "over" = "idle";

  async function stop(): Promise<void> {
    state = "closing";
    scope.fail(cancellationOf(token));
    try {
      await reader.close(token);
    } catch (error) {
      scope.fail(error);
    }
    state = "over";
  }

  async function pump(): Promise<void> {
    try {
      while (!token.isCancellationRequested) {
        state = "reading";
        const step = await reader.read();
        if (state !== "reading") return;
        state = step.done ? "over" : "idle";
        if (step.done) return;
        start(step.value);
        if (scope.running >= concurrency) await scope.nextEnd();
      }
      if (state === "idle") await stop();
    } catch (error) {
      if (state === "reading") state = "over";
      // A stream answers its closing with an error of its own.
      else if (reader.closesAtOnce) return;
      scope.fail(error);
    }
  }

  let unregister = ignore;
  const interrupted = new Promise<void>((resolve) => {
    unregister = token.onCancellationRequested(() => {
      if (state !== "reading" && !(state === "idle" && reader.closesAtOnce)) return;
      void stop();
      resolve();
    });
  });
  await Promise.race([pump(), interrupted]);
  unregister();
  // A generator that heeds the token is on its way out, and its `finally` may yet fail.
  await awaitMicrotasks(() => state !== "closing");
}
