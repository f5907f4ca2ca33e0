import { Attached } from "../base/attached.js";
import { checkDuration, checkFunction, detached, wrongArgument } from "../base/checks.js";
import { standFor, toCancellationError } from "../base/errors.js";
import { withCallerStack } from "../base/stacks.js";
import { toUnregister, type Unregister } from "../base/unregister.js";
import { createAll } from "../graph/all.js";
import { errorOf } from "../graph/cause.js";
import { cancel, cancelAfter } from "../graph/control.js";
import { adoptForeign } from "../graph/foreign.js";
import { linkToParents } from "../graph/link.js";
import { createRegistration, register, unregister } from "../graph/listen.js";
import { createNode, type Node } from "../graph/node.js";
import { canBeCancelled, timeRemaining } from "../graph/due-time.js";
import { race } from "../graph/race.js";
import { isCancelled, markCancelled } from "../graph/read.js";
import { createSignal } from "../graph/signal.js";
import type { AbortSignalLike, EditorTokenLike, PlatformSignal } from "./types.js";

/**
 * Anything that cancelkit takes as a token. `null` and `undefined` mean `CancellationToken.None`.
 *
 * @example
 * function save(text: string, token?: TokenLike) {
 *   CancellationToken.from(token).throwIfCancellationRequested();
 * }
 */
export type TokenLike = CancellationToken | AbortSignalLike | EditorTokenLike | null | undefined;

/**
 * Work that has not started yet, and takes the token that tells it to stop.
 *
 * @example
 * const download: Task<string> = async (token) => (await fetch(url, { signal: token.signal })).text();
 * await download(token);
 */
export type Task<T> = (token: CancellationToken) => T | PromiseLike<T>;

/** @internal Gives a token's node to the rest of the core. No property of a token leads to it. */
export let nodeOf: (token: CancellationToken) => Node;
/** @internal The same, for whoever is about to cancel the node, link it or give it a deadline. */
export let nodeToChange: typeof nodeOf;
/** @internal */
export let createToken: (node?: Node | null) => CancellationToken;

/** Keeps the constructor private at run time too. */
const CONSTRUCTION_KEY = {};
/** Each foreign token gets one token of ours, so that we put only one listener on it. */
const tokensByForeign = new WeakMap<object, CancellationToken>();

/**
 * Tells work when to stop. A token is read-only, is cancelled at most once and stays so.
 * Get one from a `CancellationTokenSource` or from the static methods.
 *
 * @example
 * async function download(url: string, token: CancellationToken) {
 *   const response = await fetch(url, { signal: token.signal });
 *   return await response.text();
 * }
 * await download(url, token);
 */
export class CancellationToken {
  /**
   * Made on first need: a token that is only passed on and read never has one. `Cancelled` has
   * `null`, and gets a new node at each use, so that no caller can edit another's error.
   */
  #node: Node | null | undefined;
  /** False until it is cancelled, linked or given a deadline. Until then a read need not ask the node. */
  #isWorthAsking: boolean;

  // A static block in all but syntax, since React Native's compiler refuses those.
  // eslint-disable-next-line no-unused-private-class-members
  static readonly #opened = [
    (nodeOf = (token) =>
      token.#node === null ? createCancelledNode() : (token.#node ??= createNode())),
    (nodeToChange = (token) => ((token.#isWorthAsking = true), nodeOf(token))),
    (createToken = (node) => new CancellationToken(CONSTRUCTION_KEY, node)),
  ];

  /** The token that is never cancelled. It stores no listeners. */
  static readonly None: CancellationToken = createToken(createNode(false));
  /** The same object as `None`. */
  static readonly CONTINUE: CancellationToken = this.None;
  /** A token that is already cancelled. */
  static readonly Cancelled: CancellationToken = createToken(null);
  /** The same object as `Cancelled`. */
  static readonly CANCELLED: CancellationToken = this.Cancelled;

  private constructor(key: unknown, node?: Node | null) {
    if (key !== CONSTRUCTION_KEY) {
      throw new TypeError("Use new CancellationTokenSource().token");
    }
    this.#node = node;
    this.#isWorthAsking = node !== undefined;
  }

  /** Makes a token and the function that cancels it, which can be passed on by itself. */
  static create(): { token: CancellationToken; cancel(reason?: unknown): void } {
    const token = createToken();
    const cancelToken = (reason?: unknown): void =>
      cancel(nodeToChange(token), reason, cancelToken);
    return { token, cancel: cancelToken };
  }

  /** Makes a token that is cancelled with a `TimeoutError` after `ms` milliseconds. */
  static timeout(ms: number): CancellationToken {
    checkDuration("ms", ms);
    if (ms === Infinity) return CancellationToken.None;
    const node = createNode();
    cancelAfter(node, ms);
    return createToken(node);
  }

  /** Makes a token that is cancelled when any of `tokens` is, with the reason of the first. */
  static race(...tokens: TokenLike[]): CancellationToken {
    return combination(linkToParents(createNode(false), tokens.map(toNode)));
  }

  /** Makes a token that is cancelled when all of `tokens` are, with an array of their reasons. */
  static all(...tokens: TokenLike[]): CancellationToken {
    return tokens.length > 0 ? combination(createAll(tokens.map(toNode))) : CancellationToken.None;
  }

  /** Turns an `AbortSignal`, an editor's token or nothing into a token. A token is returned as it is. */
  static from(token: TokenLike): CancellationToken {
    if (token == null) return CancellationToken.None;
    if (typeof token === "object" && #node in token) return token;
    const owner = Attached.get(Object(token));
    if (owner instanceof CancellationToken) return owner;
    if (!tokensByForeign.has(token)) tokensByForeign.set(token, createToken(adoptForeign(token)));
    return tokensByForeign.get(token)!;
  }

  /** Whether to stop. A timeout shows here even inside a synchronous loop. Reading runs no listener. */
  get isCancellationRequested(): boolean {
    return this.#isWorthAsking === true && isCancelled(nodeOf(this));
  }

  /** False if it is not cancelled and never will be, as with `None` or a disposed source. */
  get canBeCancelled(): boolean {
    return canBeCancelled(nodeOf(this));
  }

  /** What was passed to `cancel`, or a timeout's `TimeoutError`. `undefined` until cancelled. */
  get reason(): unknown {
    return this.isCancellationRequested ? nodeOf(this).cause!.reason : undefined;
  }

  /** Milliseconds until its own or a parent's timeout. `Infinity` if there is none, 0 once cancelled. */
  get timeRemaining(): number {
    return timeRemaining(nodeOf(this));
  }

  /**
   * A real `AbortSignal` that aborts with this token's error. On Node, it keeps a linked token on its
   * parents only while it is listened to. Elsewhere, and after `AbortSignal.any` has been given it, that
   * lasts until the token is cancelled or disposed.
   */
  get signal(): PlatformSignal {
    const node = nodeOf(this);
    if (node.signal) return node.signal;
    const signal = createSignal(node);
    Attached.set(signal, this);
    // A signal shared by everyone would collect everyone's listeners.
    if (this !== CancellationToken.None) node.signal = signal;
    return signal;
  }

  /**
   * Calls `listener` once, with the reason, when the token is cancelled: at once if it already is.
   * Unregister it when the work is over. The result is also pushed to `disposables`.
   */
  onCancellationRequested(
    // eslint-disable-next-line @typescript-eslint/no-explicit-any -- VS Code's token type needs it
    listener: (reason: any) => unknown,
    thisArg?: unknown,
    disposables?: { dispose(): void }[],
  ): Unregister {
    if (!(this instanceof CancellationToken)) throw detached("token.onCancellationRequested");
    checkFunction("listener", listener);
    if (disposables && !Array.isArray(disposables)) {
      throw wrongArgument("disposables", disposables, "an array");
    }
    const node = nodeOf(this);
    const cancelled = isCancelled(node);
    const registration = createRegistration(listener, thisArg, true);
    register(node, registration);
    const result = toUnregister(() => unregister(registration));
    disposables?.push(result);
    if (cancelled) listener.call(thisArg, node.cause!.reason);
    return result;
  }

  /** Throws the token's `CancellationError` if it is cancelled. */
  throwIfCancellationRequested(): void {
    if (!(this instanceof CancellationToken)) throw detached("token.throwIfCancellationRequested");
    if (this.isCancellationRequested) {
      throw withCallerStack(errorOf(nodeOf(this).cause!), this.throwIfCancellationRequested);
    }
  }

  /**
   * Settles as `work` does, or rejects as soon as the token is cancelled. The work itself goes on. If it
   * then fails, that is no unhandled rejection. If it succeeds, `onLate` gets the value so that you can
   * close it. Pass a function, and it is not called if the token is already cancelled. Do that for a
   * query that starts when it is awaited.
   */
  racePromise<T>(work: PromiseLike<T> | Task<T>, onLate?: (value: T) => void): Promise<T> {
    return new Promise((resolve, reject) => {
      if (!(this instanceof CancellationToken)) throw detached("token.racePromise");
      if (onLate !== undefined) checkFunction("onLate", onLate);
      const isTask = typeof work === "function";
      race(nodeOf(this), isTask ? startTask(work, this) : work, resolve, reject, onLate);
    });
  }

  /** @internal Vue proxies no object with a tag of its own. A proxy would hide the private fields. */
  get [Symbol.toStringTag](): string {
    return "CancellationToken";
  }

  /** @internal What `console.log` prints in Node. */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `CancellationToken { ${this.isCancellationRequested ? "cancelled" : "not cancelled"} }`;
  }
}

function startTask(task: Task<unknown>, token: CancellationToken): unknown {
  token.throwIfCancellationRequested();
  try {
    return task(token);
  } catch (error) {
    return Promise.reject(error);
  }
}

/** @internal */
export function toNode(token: TokenLike): Node {
  return nodeOf(CancellationToken.from(token));
}

function createCancelledNode(): Node {
  const node = createNode();
  const makeError = () =>
    standFor(toCancellationError(undefined, errorOf), Symbol.for("cancelkit.Cancelled"));
  markCancelled(node, undefined, makeError);
  return node;
}

function combination(node: Node): CancellationToken {
  return canBeCancelled(node) ? createToken(node) : CancellationToken.None;
}
