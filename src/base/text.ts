/** A reason or an error as text. One that cannot be made a string must not cost the news of it. */
export function toText(reason: unknown): string {
  try {
    return String(reason);
  } catch {
    return "A reason that has no text";
  }
}
