// What an error means for a token.
//
// While a token is live, every error is a failure. Once it is cancelled, an error is either an echo of
// that cancellation or still a failure (verdict.ts). A helper throws one error, and loses no failure:
// - If the cancellation came first, it throws that, and the failures ride in `suppressed` (carrying.ts).
// - If a failure came first, it throws that untouched, and the rest are kept beside it (later-failures.ts).
// `failuresOf` finds them again in both places (reporting.ts). It leaves out the echoes, and what a helper
// was still recovering from. Where we cannot tell, or cannot even read an error, it is a failure.

export { isCancellation } from "./is-cancellation.js";
export { failuresOf } from "./reporting.js";
export { isCancellationOf } from "./verdict.js";

/** @internal */
export { cancellationCarrying, throwIfCancelled } from "./carrying.js";
/** @internal */
export { isPlainCancellation } from "./is-cancellation.js";
/** @internal */
export { noteFailure } from "./known-failures.js";
/** @internal */
export { expectLaterFailures, laterFailuresInTask } from "./later-failures.js";
/** @internal */
export { failuresAfter, failuresDespiteStop, lostAtShutdown } from "./reporting.js";
/** @internal */
export { isBareEcho } from "./sorting.js";
/** @internal */
export { isQuietFor } from "./verdict.js";
