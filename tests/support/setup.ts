import { setImmediate } from "node:timers/promises";

// One real turn of the event loop lets an unhandled rejection fail the test that caused it.
afterEach(async () => {
  jest.restoreAllMocks();
  jest.useRealTimers();
  await setImmediate();
});
