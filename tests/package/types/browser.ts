import {
  CancellationToken,
  delay,
  waitForEvent,
  withCancellation,
  withIdleTimeout,
} from "cancelkit";
import { shareToken } from "cancelkit/worker";

const { token } = CancellationToken.create();
const response = await fetch("/", { signal: token.signal });
await delay(1, new AbortController().signal);
for await (const chunk of withCancellation(response.body!, token)) chunk satisfies Uint8Array;
const open = async ({ signal }: CancellationToken) => (await fetch("/", { signal })).body ?? [];
for await (const chunk of withIdleTimeout(1, open, token)) chunk satisfies Uint8Array;
(await waitForEvent<KeyboardEvent>(window, "keydown", token)).key satisfies string;
(await waitForEvent(new EventTarget(), "done")).type satisfies string;
const { handle, transfer } = shareToken(token);
new Worker("worker.js").postMessage(handle, transfer);
