import { rmSync } from "node:fs";
import terser from "@rollup/plugin-terser";
import typescript from "@rollup/plugin-typescript";

const input = {
  index: "src/index.ts",
  "node/index": "src/node/index.ts",
  "worker/index": "src/worker/index.ts",
  "react/index": "src/react/index.ts",
};

/** `#private` makes a class nominal, and two copies of the package must accept each other's. */
const structuralClasses = {
  name: "structural-classes",
  generateBundle(_options, bundle) {
    for (const file of Object.values(bundle)) {
      if (file.fileName.endsWith(".d.ts"))
        file.source = file.source.replace(/^ *#private;\n/gm, "");
    }
  },
};

/** Gives the CommonJS folder its own `type`, so that `.js` and `.d.ts` there are read as such. */
const markCommonJs = {
  name: "mark-commonjs",
  generateBundle() {
    const source = JSON.stringify({ type: "commonjs", sideEffects: false });
    this.emitFile({ type: "asset", fileName: "package.json", source });
  },
};

/** Calls within a file are faster than calls across files, and a bundler drops whole files best. */
function chunkOf(id) {
  if (/[\\/](errors|is-cancellation)\.ts$/.test(id)) return "errors";
  return /[\\/]src[\\/](core|shared|helpers|promise)[\\/][^\\/]+$/.exec(id)?.[1];
}

function modules(format, plugins = []) {
  const dir = `dist/${format}`;
  return {
    input,
    external: [/^node:/, "react"],
    output: {
      dir,
      format,
      sourcemap: true,
      manualChunks: chunkOf,
      chunkFileNames: "chunks/[name].js",
      minifyInternalExports: false,
      hoistTransitiveImports: false,
    },
    plugins: [
      typescript({ outDir: dir, declaration: true, inlineSources: true, noEmitOnError: true }),
      structuralClasses,
      ...plugins,
    ],
    onwarn(warning) {
      throw new Error(warning.message);
    },
  };
}

rmSync("dist", { recursive: true, force: true });

export default [
  modules("esm"),
  modules("cjs", [markCommonJs]),
  {
    input: input.index,
    output: { file: "dist/cancelkit.min.js", format: "iife", name: "cancelkit", sourcemap: true },
    plugins: [typescript({ inlineSources: true }), terser()],
  },
];
