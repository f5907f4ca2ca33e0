import { finish } from "./hermes-host.js";
import * as kit from "cancelkit";
import { runChecks } from "conformance/checks.js";

const { AggregateError, performance, queueMicrotask } = globalThis;
const lacks = ![[].at, Symbol.asyncIterator, AggregateError, performance, queueMicrotask].some(
  Boolean,
);

// The VM has no fetch and no streams, and React Native's signals have no `timeout`. Its promises
// are written in JavaScript, so one that is frozen while pending can never settle.
runChecks(kit, undefined, [
  "onLate does not get a frozen promise's value that another race received",
  "fetch stops for our signal",
  "a fetch that drops the reason is still our timeout",
  "a stalled ReadableStream is closed",
  "the platform's signals are tokens",
]).then(
  (count) => finish(`${count} checks passed, on an engine that lacks newer features: ${lacks}`),
  (error) => finish([error, ...(error.cause?.errors ?? [])].map((each) => each.stack).join("\n")),
);
