import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

const noNode = { group: ["node:*"], message: "Only src/node may import Node's modules." };
const noInsides = {
  regex:
    "/core/(cause|control|deadline|dispatch|foreign|node|race|registrations|signal|state)\\.js$",
  message: "Use the core's public surface.",
};
const noNodeOf = {
  regex: "/core/token\\.js$",
  importNames: ["nodeOf", "toNode", "createToken"],
  message: noInsides.message,
};
const restrictImports = (...patterns) => ({ "no-restricted-imports": ["error", { patterns }] });

export default defineConfig(
  { ignores: ["dist"] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ["src/**"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/no-floating-promises": "error",
      ...restrictImports(noNode, noInsides, noNodeOf),
    },
  },
  {
    files: ["tests/package/types/**"],
    rules: { "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }] },
  },
  { files: ["src/node/**"], rules: restrictImports(noInsides, noNodeOf) },
);
