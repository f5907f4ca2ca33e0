// Sorts the real failures out of errors that came after a cancellation.

import { CancellationError, originOf } from "../../base/errors.js";
import { cancellationOf } from "../cancellation-of.js";
import type { CancellationToken } from "../token.js";
import { everythingIn, unlessUnreadable } from "./nesting.js";
import { judge } from "./verdict.js";

/**
 * Under this key, a `suppressed` list has those of its entries that a helper was recovering from. The mark
 * is not on the failure, since the same object may go on to fail a cleanup.
 */
const RECOVERING = Symbol.for("cancelkit.recovering");

type Suppressed = readonly unknown[] & { [RECOVERING]?: ReadonlySet<unknown> };

/** Failures in the order they were found, each once. */
export class Failures {
  /** The value says whether it was being recovered from, wherever it was found. */
  readonly #found = new Map<unknown, boolean>();
  readonly #lists: WeakSet<object>;

  /** Thousands of tasks may throw one list, so those in `listsRead` are skipped. */
  constructor(listsRead = new WeakSet<object>()) {
    this.#lists = listsRead;
  }

  add(failure: unknown, isRecovering = false): void {
    this.#found.set(failure, isRecovering && this.#found.get(failure) !== false);
  }

  /** Adds what an echo of the token's cancellation carries, however that has been wrapped. */
  addCarried(echo: unknown, token: CancellationToken): void {
    const origin = originOf(cancellationOf(token));
    // Below the token's own error is its reason. What that carries came before this cancellation.
    const isEnd = (link: unknown): boolean => originOf(link) === origin || link === token.reason;
    for (const list of everythingIn(echo, isEnd).map(suppressedOf)) {
      if (this.#lists.has(list)) continue;
      this.#lists.add(list);
      for (const failure of list) this.add(failure, list[RECOVERING]?.has(failure));
    }
  }

  /** Adds `error`, or only what it carries if it is an echo. */
  sort(error: unknown, token: CancellationToken, isRecovering = false): void {
    if (judge(error, token) === "own") this.addCarried(error, token);
    else this.add(error, isRecovering);
  }

  dropCarriedBy(error: unknown): void {
    for (const failure of suppressedOf(error)) this.#found.delete(failure);
  }

  all(): unknown[] {
    return [...this.#found.keys()];
  }

  /** Those that nobody was recovering from. */
  final(): unknown[] {
    return this.all().filter((failure) => !this.#found.get(failure));
  }

  /** The same, and what the others carry: an attempt's timeout may be retried, but not its failed rollback. */
  toReport(): unknown[] {
    const reported = this.all().flatMap((failure) =>
      this.#found.get(failure) ? everythingIn(failure).flatMap(suppressedOf) : [failure],
    );
    return [...new Set(reported)];
  }

  /** All of them, as a list for a cancellation to carry. */
  toSuppressed(): Suppressed {
    const all = this.all();
    const recovering = new Set(all.filter((failure) => this.#found.get(failure)));
    return Object.defineProperty(all, RECOVERING, { value: recovering });
  }
}

const NOTHING: Suppressed = [];

function suppressedOf(error: unknown): Suppressed {
  const list = unlessUnreadable(
    () => error instanceof CancellationError && error.suppressed,
    false,
  );
  return Array.isArray(list) ? list : NOTHING;
}

/** @internal Whether `error` is an echo of the token's cancellation, and carries no failure. */
export function isBareEcho(error: unknown, token: CancellationToken): boolean {
  const failures = new Failures();
  failures.sort(error, token);
  return failures.all().length === 0;
}
