// Tests import "cancelkit" by name, so they run against the built package. `npm test` builds it.
const react18 = process.env.REACT_18_PROJECT;

export default {
  roots: ["<rootDir>/tests"],
  // The browser, the other runtimes and the stacks have commands of their own: they need more than Node.
  testMatch: ["**/*.test.ts", "!**/tests/{browser,runtimes,stacks}/**"],
  testTimeout: 60_000,
  setupFilesAfterEnv: ["<rootDir>/tests/support/setup.ts"],
  transform: {
    "\\.[jt]s$": [
      "ts-jest",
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
