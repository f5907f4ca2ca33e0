import js from "@eslint/js";
import cancelkit from "cancelkit/eslint";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

/** What each folder of src may import, besides its own files. */
const ABOVE_CORE = ["base/", "core/index.js", "shared/"];
const MAY_IMPORT = {
  base: [],
  graph: ["base/"],
  core: ["base/", "graph/"],
  shared: ["base/", "core/index.js"],
  helpers: [...ABOVE_CORE, "loop/"],
  promise: ABOVE_CORE,
  node: ABOVE_CORE,
  worker: ABOVE_CORE,
  testing: [...ABOVE_CORE, "helpers/"],
  eslint: [],
  react: [...ABOVE_CORE, "helpers/"],
};

function importRules([folder, allowed]) {
  const patterns = [
    {
      regex: `^(\\.\\./)+(?!${[...allowed, "\\."].join("|")})\\w+/`,
      message: `src/${folder} may import only its own files and: ${allowed.join(", ") || "none"}.`,
    },
  ];
  if (folder !== "node") patterns.push({ regex: "^node:", message: "Only src/node may." });
  return {
    files: [`src/${folder}/**`],
    rules: { "no-restricted-imports": ["error", { patterns }] },
  };
}

export default defineConfig(
  { ignores: ["dist"] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ["src/**/*.ts", "examples/**/*.js"],
    extends: [cancelkit.configs.recommended],
    languageOptions: { parserOptions: { projectService: true } },
  },
  {
    files: ["src/**"],
    rules: {
      "@typescript-eslint/no-floating-promises": "error",
    },
  },
  {
    files: ["tests/package/types/**"],
    rules: { "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }] },
  },
  Object.entries(MAY_IMPORT).map(importRules),
);
