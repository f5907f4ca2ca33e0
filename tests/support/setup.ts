import { setImmediate } from "node:timers/promises";
import { CancellationToken, CancellationTokenSource } from "cancelkit";

// Jest keeps 100 frames, nearly all its own, which makes every error slow.
Error.stackTraceLimit = 10;

// Their state is private, so any two would otherwise be equal. The guide shows the same for tokens.
expect.addEqualityTesters(
  [CancellationToken, CancellationTokenSource].map(
    (Class) => (a, b) => (a instanceof Class && b instanceof Class ? a === b : undefined),
  ),
);

// One real turn of the event loop lets an unhandled rejection fail the test that caused it.
afterEach(async () => {
  jest.restoreAllMocks();
  jest.useRealTimers();
  await setImmediate();
});
