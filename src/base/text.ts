/** A reason or an error as text. It never throws, so that the cancellation is still reported. */
export function toText(reason: unknown): string {
  try {
    return String(reason);
  } catch {
    return "A reason that has no text";
  }
}
