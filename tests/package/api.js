// Reads the built declarations, and makes the API report and the reference page from them.
// Usage: node tests/package/api.js [--write]. Without --write it fails if either file is out of date.

import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { format, resolveConfig } from "prettier";
import ts from "typescript";
import { writeReference } from "./reference.js";

const pathOf = (name) => fileURLToPath(new URL(`../../${name}`, import.meta.url));
const entries = Object.entries(JSON.parse(readFileSync(pathOf("package.json"), "utf8")).exports)
  .filter(([, target]) => target.import)
  .map(([subpath, target]) => ({
    name: `cancelkit${subpath.slice(1)}`,
    path: pathOf(target.import.types),
  }));
const program = ts.createProgram(
  entries.map(({ path }) => path),
  { module: ts.ModuleKind.NodeNext, types: [] },
);
const checker = program.getTypeChecker();

const resolve = (symbol) =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
const byName = (a, b) => a.name.localeCompare(b.name, "en");
for (const entry of entries) {
  const module = checker.getSymbolAtLocation(program.getSourceFile(entry.path));
  entry.symbols = checker.getExportsOfModule(module).map(resolve).sort(byName);
}

/** Types that are not exported but that exports mention, and so are part of the API. */
function supportingTypes() {
  const exported = entries.flatMap(({ symbols }) => symbols);
  const found = new Set(exported);
  function visit(node) {
    const mentioned = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    const declaration = mentioned && resolve(mentioned).declarations?.[0];
    const file = declaration?.parent;
    if (file && ts.isSourceFile(file) && /\/dist\/esm\//.test(file.fileName))
      found.add(resolve(mentioned));
    ts.forEachChild(node, visit);
  }
  for (const symbol of found) symbol.declarations.forEach(visit);
  return [...found].slice(exported.length).sort(byName);
}

const printer = ts.createPrinter({ removeComments: true });
const statementOf = (node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node);
const bare = (node) =>
  printer.printNode(ts.EmitHint.Unspecified, statementOf(node), node.getSourceFile());
const declare = (symbols, print) =>
  symbols.flatMap(({ declarations }) => declarations.map(print)).join("\n");

const report = [
  "// The public API, written by `npm run api`. A line that changes or goes can break users' programs.",
  ...entries.map(({ name, symbols }) => `// ${name}\n${declare(symbols, bare)}`),
  `// Mentioned above, but not exported\n${declare(supportingTypes(), bare).replace(/^export /gm, "")}`,
].join("\n\n");

const reference = writeReference(entries, supportingTypes(), checker);

for (const [name, text, parser] of [
  ["tests/package/api-report.txt", report, "typescript"],
  ["docs/api.md", reference, "markdown"],
]) {
  const formatted = await format(text, { ...(await resolveConfig(pathOf(name))), parser });
  if (process.argv.includes("--write")) {
    writeFileSync(pathOf(name), formatted);
  } else if (readFileSync(pathOf(name), "utf8").replaceAll("\r\n", "\n") !== formatted) {
    console.error(`${name} differs from the build. Run \`npm run api\` and review the change.`);
    process.exitCode = 1;
  }
}
