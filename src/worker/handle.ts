// What crosses between threads: a notice of the cancellation, sent as a message to wake listeners
// and written to shared memory for loops that never yield.

/**
 * A token in a form that can be posted to one other thread. Its contents are private.
 *
 * @example
 * const { handle }: { handle: TokenHandle } = shareToken(CancellationToken.None);
 */
export interface TokenHandle {
  readonly kind: "cancelkit token";
}

/**
 * What has to be transferred along with a handle. Its items are typed `never`, so that it fits the
 * transfer list of Node and of browsers alike.
 *
 * @example
 * const { transfer }: { transfer: TransferList } = shareToken(CancellationToken.None);
 */
export type TransferList = never[];

/** @internal Node, Bun and Deno let a port keep its thread alive or not. Browsers have no such thing. */
export type Port = MessagePort & { ref?(): void; unref?(): void };

/** @internal A token that cannot change any more needs neither a port nor memory. */
export interface Handle extends TokenHandle {
  notice?: Notice;
  port?: Port;
  memory?: SharedArrayBuffer;
}

export const enum Cause {
  NoReason = 1,
  Text,
  Timeout,
}

export interface Notice {
  cause: Cause;
  text: string;
}

const TEXT_BYTES = 1024;
/** Two 32-bit integers come before the text: the cause (0 until cancelled) and the text's length. */
const HEADER_BYTES = 8;

export function createMemory(): SharedArrayBuffer | undefined {
  // Browsers offer it only to pages that are cross-origin isolated.
  if (typeof SharedArrayBuffer === "undefined") return undefined;
  return new SharedArrayBuffer(HEADER_BYTES + TEXT_BYTES);
}

/** Cuts text to fit the memory, at the end of a character. */
export function cut(text: string): string {
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(TEXT_BYTES)).read);
}

export function writeNotice(memory: SharedArrayBuffer, { cause, text }: Notice): void {
  const header = new Int32Array(memory, 0, 2);
  const bytes = new TextEncoder().encode(text);
  new Uint8Array(memory, HEADER_BYTES).set(bytes);
  header[1] = bytes.length;
  // Last, and atomically: whoever sees the cause sees the text too.
  Atomics.store(header, 0, cause);
}

/** Gives a function that reads the notice, once there is one. */
export function noticeReader(memory: SharedArrayBuffer): () => Notice | undefined {
  const header = new Int32Array(memory, 0, 2);
  return () => {
    const cause = Atomics.load(header, 0);
    if (cause === 0) return undefined;
    // A copy, because browsers do not decode shared memory.
    const bytes = new Uint8Array(memory, HEADER_BYTES, header[1]).slice();
    return { cause, text: new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes) };
  };
}
