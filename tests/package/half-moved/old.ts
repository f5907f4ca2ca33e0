// The half that has not moved.

import CancellationToken from "cancellationtoken";

export const { create, timeout } = CancellationToken;

export async function store(ms: number, token: CancellationToken): Promise<string> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    await token.racePromise(new Promise((resolve) => (timer = setTimeout(resolve, ms))));
    return "stored";
  } finally {
    clearTimeout(timer);
  }
}

export const listenersOn = (token: CancellationToken) =>
  (token as unknown as { _callbacks?: Set<unknown> })._callbacks?.size ?? 0;
