// Compiles the source once, without checking its types, into ES modules and CommonJS, and makes the
// script build from the first. Users step through `dist`, so it keeps every name.

import { readFileSync, rmSync } from "node:fs";
import { posix } from "node:path";
import typescript from "@rollup/plugin-typescript";
import { transform } from "esbuild";

const input = {
  index: "src/index.ts",
  "node/index": "src/node/index.ts",
  "worker/index": "src/worker/index.ts",
  "react/index": "src/react/index.ts",
  "testing/index": "src/testing/index.ts",
  "eslint/index": "src/eslint/index.ts",
};

/** Those of the entry points, and all that they import. */
function neededDeclarations(bundle) {
  const needed = new Set(Object.keys(input).map((entry) => `types/${entry}.d.ts`));
  for (const name of needed) {
    for (const [, path] of bundle[name].source.matchAll(/"(\.[\w./-]+)\.js"/g)) {
      needed.add(posix.join(name, "..", `${path}.d.ts`));
    }
  }
  return needed;
}

/** The compiler writes the declarations once, below types/. This finishes them, for both formats. */
const declarations = {
  name: "declarations",
  generateBundle({ format }, bundle) {
    const needed = neededDeclarations(bundle);
    for (const [name, file] of Object.entries(bundle)) {
      if (!name.endsWith(".d.ts")) continue;
      delete bundle[name];
      if (!needed.has(name)) continue;
      // `#private` makes a class nominal, and two copies of the package must accept each other's.
      let source = file.source.replace(/^ *#private;\n/gm, "");
      // In CommonJS, Rollup makes a lone default export the module itself.
      if (format === "cjs") source = source.replace(/^export default /m, "export = ");
      const fileName = name.replace("types/", format === "cjs" ? "cjs/" : "esm/");
      this.emitFile({ type: "asset", fileName, source });
    }
  },
};

/** ESLint asks a plugin for its version. It is in package.json, which a bundled plugin cannot read. */
const version = {
  name: "version",
  intro: ({ name }) =>
    name === "eslint/index"
      ? `const PACKAGE_VERSION = "${JSON.parse(readFileSync("package.json", "utf8")).version}";`
      : "",
};

/** Gives the CommonJS folder its own `type`, so that `.js` and `.d.ts` there are read as such. */
const markCommonJs = {
  name: "mark-commonjs",
  generateBundle() {
    const source = JSON.stringify({ type: "commonjs", sideEffects: false });
    this.emitFile({ type: "asset", fileName: "cjs/package.json", source });
  },
};

/** Lets the script build start from the ES modules, and still map back to the TypeScript. */
const withSourceMaps = {
  name: "with-source-maps",
  load: (id) => ({ code: readFileSync(id, "utf8"), map: readFileSync(`${id}.map`, "utf8") }),
};

/**
 * The source maps lead to `src`, which has the comments, so the JavaScript need not have them twice more.
 * Their lines stay, empty, so that the maps still hold.
 */
const dropComments = {
  name: "drop-comments",
  renderChunk: (code) => ({
    code: code.replace(/^ *(\/\*\*[^]*?\*\/|\/\/.*)/gm, (comment) => comment.replace(/.+/g, "")),
    map: null,
  }),
};

const minify = {
  name: "minify",
  renderChunk: (code) => transform(code, { minify: true, sourcemap: true, target: "es2022" }),
};

/** Calls within a file are faster than calls across files, and a bundler drops whole files best. */
function chunkOf(id) {
  if (/[\\/](errors|foreign-errors|text|stacks|is-cancellation|nesting)\.ts$/.test(id))
    return "errors";
  // Bundlers cannot drop a class that has a computed key, unless it is a file of its own.
  if (id.endsWith("task-supervisor.ts")) return "task-supervisor";
  const folder = /[\\/]src[\\/](base|graph|core|shared|helpers|promise)[\\/]/.exec(id)?.[1];
  return folder === "base" || folder === "graph" ? "core" : folder;
}

/** The compiler's maps start from its `outDir`, and Rollup takes them to start from each source. */
function toSourcePath(path, mapPath) {
  const map = mapPath.replaceAll("\\", "/").replace(/.*\/dist\//, "dist/");
  return posix.relative(
    posix.dirname(map),
    path.replaceAll("\\", "/").replace(/.*\/src\//, "src/"),
  );
}

/** The package has `src`, so the maps need not repeat it. */
const SOURCE_MAPS = { sourcemap: true, sourcemapExcludeSources: true };

const modules = (format, plugins) => ({
  dir: "dist",
  format,
  ...SOURCE_MAPS,
  sourcemapPathTransform: toSourcePath,
  manualChunks: chunkOf,
  entryFileNames: `${format}/[name].js`,
  chunkFileNames: `${format}/chunks/[name].js`,
  minifyInternalExports: false,
  hoistTransitiveImports: false,
  plugins,
});

function onwarn(warning) {
  throw new Error(warning.message);
}

rmSync("dist", { recursive: true, force: true });

export default [
  {
    input,
    external: [/^node:/, "react"],
    // As package.json says. Otherwise a chunk gets bare imports, which bundlers warn about.
    treeshake: { moduleSideEffects: false },
    output: [modules("esm"), modules("cjs", [markCommonJs])],
    plugins: [
      typescript({
        outDir: "dist/types",
        declaration: true,
        // Checking is the job of `npm run typecheck`. Without it, no other types need to be read.
        noCheck: true,
        noResolve: true,
        types: [],
        lib: ["ES2022"],
      }),
      declarations,
      version,
      dropComments,
    ],
    onwarn,
  },
  {
    input: "dist/esm/index.js",
    output: { file: "dist/cancelkit.min.js", format: "iife", name: "cancelkit", ...SOURCE_MAPS },
    plugins: [withSourceMaps, minify],
    onwarn,
  },
];
