// Compiles the tests for Jest. They are not type-checked, so esbuild does, at a fraction of the compiler's time.

import { transformSync } from "esbuild";

export default {
  process: (source, sourcefile) =>
    transformSync(source, {
      sourcefile,
      loader: sourcefile.endsWith(".ts") ? "ts" : "js",
      format: "cjs",
      target: "node20",
      supported: { "dynamic-import": false },
      banner: '"use strict";',
      sourcemap: "inline",
    }),
};
