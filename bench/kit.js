// The build under test: this checkout's, unless `--against` names another.

import { pathToFileURL } from "node:url";

const { CANCELKIT_DIST } = process.env;

export const kit = await import(
  CANCELKIT_DIST ? pathToFileURL(`${CANCELKIT_DIST}/esm/index.js`) : "../dist/esm/index.js"
);
