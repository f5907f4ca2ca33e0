/**
 * What cancelkit needs of an `AbortSignal`, so polyfills work too.
 *
 * @example
 * const signal: AbortSignalLike = new AbortController().signal;
 */
export interface AbortSignalLike {
  readonly aborted: boolean;
  readonly reason?: unknown;
  addEventListener(type: "abort", listener: () => void): void;
  removeEventListener(type: "abort", listener: () => void): void;
}

/**
 * The token of VS Code, Monaco and the language server protocol.
 *
 * @example
 * const editorToken: EditorTokenLike = CancellationToken.None;
 */
export interface EditorTokenLike {
  readonly isCancellationRequested: boolean;
  readonly reason?: unknown;
  onCancellationRequested(listener: () => void): { dispose(): void };
}

/** `AbortSignal` where the consumer's types have it, and its outline where they do not. */
export type PlatformSignal = typeof globalThis extends { AbortSignal: { prototype: infer Signal } }
  ? Signal
  : AbortSignalLike;
