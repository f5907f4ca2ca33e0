export { checkCancellable } from "./check-cancellable.js";
