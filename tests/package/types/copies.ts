import { CancellationToken } from "cancelkit";
import { accept, token } from "./commonjs.cjs";

export const tokens: CancellationToken[] = [token, accept(CancellationToken.None)];
