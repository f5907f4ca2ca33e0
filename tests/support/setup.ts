import { setImmediate } from "node:timers/promises";

// Jest keeps 100 frames, nearly all its own, which makes every error slow.
Error.stackTraceLimit = 10;

// One real turn of the event loop lets an unhandled rejection fail the test that caused it.
afterEach(async () => {
  jest.restoreAllMocks();
  jest.useRealTimers();
  await setImmediate();
});
