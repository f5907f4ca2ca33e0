// The build under test: this checkout's, unless `--against` names another.

import { pathToFileURL } from "node:url";

const { CANCELKIT_DIST } = process.env;

const load = (entry) =>
  import(CANCELKIT_DIST ? pathToFileURL(`${CANCELKIT_DIST}/esm/${entry}`) : `../dist/esm/${entry}`);

export const kit = await load("index.js");
export const nodeKit = await load("node/index.js");
