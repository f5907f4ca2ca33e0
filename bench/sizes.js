import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";

/** The size of `export <what> from <specifier>`, bundled for a browser, minified and gzipped. */
function sizeOf(what, specifier) {
  const resolveDir = fileURLToPath(new URL(".", import.meta.url));
  const stdin = { contents: `export ${what} from "${specifier}"`, resolveDir };
  const options = { bundle: true, minify: true, format: "esm", write: false, logLevel: "error" };
  return gzipSync(buildSync({ stdin, ...options }).outputFiles[0].text, { level: 9 }).length;
}

const CORE = "CancellationToken, CancellationTokenSource";
const OURS = "../dist/esm/index.js";

export function sizes() {
  return [
    ["cancelkit: `isCancellation`", "{ isCancellation }", OURS],
    ["cancelkit: the source and the token", `{ ${CORE} }`, OURS],
    ["the same and `withTimeout`", `{ ${CORE}, withTimeout }`, OURS],
    ["the same and `CancellablePromise`", `{ ${CORE}, CancellablePromise }`, OURS],
    ["cancelkit: the whole main entry", "*", OURS],
    ["cancellationtoken", "{ default }", "cancellationtoken"],
    ["prex: the source and the token", `{ ${CORE} }`, "prex/out/lib/cancellation.js"],
    ["@esfx/canceltoken", "{ CancelToken }", "@esfx/canceltoken"],
    [
      "vscode-jsonrpc: the source and the token",
      `{ ${CORE} }`,
      "./node_modules/vscode-jsonrpc/lib/common/cancellation.js",
    ],
  ].map(([name, what, specifier]) => [name, sizeOf(what, specifier)]);
}
