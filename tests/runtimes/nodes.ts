import { join } from "node:path";

/** The path of a Node that install-node.js has installed. */
export const nodeOf = (major) =>
  join(__dirname, `../../node_modules/.cache/node-${major}/bin/node`);

export const BUN = join(__dirname, "node_modules/bun/bin/bun.exe");
export const DENO = join(__dirname, "node_modules/deno/deno");

/** The environment for any runtime. It keeps Deno off the network. */
export const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1" };
