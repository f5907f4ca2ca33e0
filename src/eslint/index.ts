import { forwardToken } from "./forward-token.js";
import { noLeakedToken } from "./no-leaked-token.js";
import { readBodyInside } from "./read-body-inside.js";

/** The build fills it in from package.json. */
declare const PACKAGE_VERSION: string;

/**
 * A flat-config plugin with three rules: `forward-token`, `no-leaked-token` and `read-body-inside`.
 * They take types from typescript-eslint's parser. See [Finding mistakes](finding-mistakes.md).
 *
 * @example
 * import cancelkit from "cancelkit/eslint";
 * console.log(Object.keys(cancelkit.configs.recommended.rules).length); // 3
 */
const plugin: {
  meta: { name: string; namespace: string; version: string };
  rules: Record<
    "forward-token" | "no-leaked-token" | "read-body-inside",
    { create(context: object): Record<string, () => void> }
  >;
  configs: {
    recommended: { name: string; plugins: Record<string, object>; rules: Record<string, "error"> };
  };
} = {
  // ESLint needs the namespace to apply `recommended` under another prefix, and the version for its cache.
  meta: { name: "cancelkit", namespace: "cancelkit", version: PACKAGE_VERSION },
  // Cast to their outline, so that the package's types need none of ESLint's.
  rules: {
    "forward-token": forwardToken as never,
    "no-leaked-token": noLeakedToken as never,
    "read-body-inside": readBodyInside as never,
  },
  configs: {
    recommended: {
      name: "cancelkit/recommended",
      plugins: {
        get cancelkit() {
          return plugin;
        },
      },
      rules: {
        "cancelkit/forward-token": "error",
        "cancelkit/no-leaked-token": "error",
        "cancelkit/read-body-inside": "error",
      },
    },
  },
};

export default plugin;
