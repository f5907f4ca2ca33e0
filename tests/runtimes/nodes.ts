import { join } from "node:path";

/** The path of a Node that install-node.js has installed. */
export const nodeOf = (major) =>
  join(__dirname, `../../node_modules/.cache/node-${major}/bin/node`);
