export type { TokenHandle, TransferList } from "./handle.js";
export { receiveToken } from "./receive.js";
export { shareToken } from "./share.js";
