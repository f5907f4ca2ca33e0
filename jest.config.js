// Tests import "cancelkit" by name, so they run against the built package. `npm test` builds it.
// It also gives Jest's workers a larger young generation, which takes a fifth off their time.

import { availableParallelism } from "node:os";

const react18 = process.env.REACT_18_PROJECT;

export default {
  roots: ["<rootDir>/tests"],
  // These have commands of their own. The first three need more than Node, and the rest take long.
  testMatch: ["**/*.test.ts", "!**/tests/{browser,runtimes,stacks,package,docs,examples}/**"],
  testTimeout: 60_000,
  // One more than there are cores, since many tests wait for a timer or another process.
  maxWorkers: Math.min(availableParallelism() + 1, 8),
  // Looking up a global in Jest's sandbox is slow. No test replaces these.
  sandboxInjectedGlobals: ["Array", "Error", "Map", "Math", "Object", "Promise", "Set", "Symbol"],
  testEnvironmentOptions: { globalsCleanup: "off" },
  setupFilesAfterEnv: ["<rootDir>/tests/support/setup.ts"],
  transform: {
    "\\.[jt]s$": [
      "ts-jest",
      // With `isolatedModules` it checks no types, which tests do not need.
      { tsconfig: { module: "CommonJS", rootDir: ".", allowJs: true, isolatedModules: true } },
    ],
  },
  // The named packages are ESM only, so they are compiled like the tests.
  transformIgnorePatterns: [
    "<rootDir>/dist/",
    "/node_modules/(?!(p-cancelable|quick-lru|it-[a-z-]+|p-defer|race-signal)/)",
  ],
  moduleNameMapper: {
    ...(react18 && { "^(react(?:-dom)?(?:/.*)?)$": `${react18}/node_modules/$1` }),
    "^(it-[a-z-]+|race-signal)$": "<rootDir>/node_modules/$1/dist/src/index.js",
    "^(\\.{1,2}/.*)\\.js$": ["$1.js", "$1.ts"],
  },
};
