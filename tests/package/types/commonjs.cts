import { CancellationToken, CancellationTokenSource } from "cancelkit";

export const token = new CancellationTokenSource().token;
export const accept = (theirs: CancellationToken) => CancellationToken.from(theirs);
