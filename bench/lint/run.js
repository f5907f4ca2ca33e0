// Measures the lint rules on published source: how many deleted forwardings `forward-token` finds, how
// many reports on the untouched source are false alarms, and whether each suggested edit compiles.
// Then how their time grows. Name packages, or `growth`, to run only those.
// Usage: npm run bench:lint -- [--list] [name ...]. With --list it prints each miss and report.

import { readFileSync } from "node:fs";
import { relative } from "node:path";
import { parseArgs } from "node:util";
import { forwardingsIn } from "./forwardings.js";
import { growth } from "./growth.js";
import { openProject } from "./project.js";

const read = (name) => JSON.parse(readFileSync(new URL(name, import.meta.url), "utf8"));
/** Model-labelled. Each key is a report's place, and each label begins with "true" or "false". */
const labels = read("labels.json");
const { values: options, positionals } = parseArgs({
  options: { list: { type: "boolean" } },
  allowPositionals: true,
});
const replace = (text, [from, to], added = "") => text.slice(0, from) + added + text.slice(to);

/** Gives each file at most one of its items at a time, so that edits never meet. */
function* roundsOf(items) {
  for (let left = items; left.length > 0;) {
    const round = [...new Map(left.map((item) => [item.path, item])).values()];
    left = left.filter((item) => !round.includes(item));
    yield round;
  }
}

function measure(name) {
  const { folder, paths, version, compile } = openProject(name);
  const untouched = compile();
  const fileOf = (path) => untouched.program.getSourceFile(path);
  const placeOf = ({ path, line }) => `${name}/${relative(folder, path)}:${line}`;
  const list = (what, item) => options.list && console.log(what, placeOf(item), item.message ?? "");

  const forwardings = paths.flatMap((path) =>
    forwardingsIn(fileOf(path), untouched.program.getTypeChecker()).map((each) => {
      const { line, character } = fileOf(path).getLineAndCharacterOfPosition(each.start);
      return { ...each, path, line: line + 1, column: character + 1 };
    }),
  );
  const reports = paths.flatMap((path) => untouched.lint(path).map((each) => ({ ...each, path })));
  const errors = new Map(
    [...forwardings, ...reports].map(({ path }) => [path, untouched.errorsIn(path)]),
  );
  const edits = [];
  function keepEdit(report, text) {
    const fix = report.suggestions?.[0]?.fix;
    if (fix) edits.push({ ...report, text: replace(text, fix.range, fix.text) });
  }
  for (const report of reports) keepEdit(report, untouched.textOf(report.path));

  let found = 0;
  for (const round of roundsOf(forwardings)) {
    const { lint, textOf } = compile(
      new Map(round.map(({ path, range }) => [path, replace(untouched.textOf(path), range)])),
    );
    for (const { path, line, column } of round) {
      const report = lint(path).find(
        (each) =>
          each.ruleId === "cancelkit/forward-token" && each.line === line && each.column === column,
      );
      if (report) keepEdit({ ...report, path }, textOf(path));
      else list("missed", { path, line });
      if (report) found++;
    }
  }

  let compiling = 0;
  for (const round of roundsOf(edits)) {
    const { errorsIn } = compile(new Map(round.map(({ path, text }) => [path, text])));
    for (const edit of round) {
      if (errorsIn(edit.path) <= errors.get(edit.path)) compiling++;
      else list("does not compile", edit);
    }
  }

  const labelOf = (report) => labels[placeOf(report)]?.split(":")[0] ?? "unlabelled";
  for (const report of reports) list(labelOf(report), report);
  const count = (label) => reports.filter((report) => labelOf(report) === label).length;
  if (count("unlabelled") > 0) process.exitCode = 1;
  return {
    package: `${name} ${version}`,
    found: `${found} of ${forwardings.length} (${Math.round((100 * found) / forwardings.length)}%)`,
    "in catch or finally": forwardings.filter(({ isInCleanup }) => isInCleanup).length,
    "false alarms": `${count("false")} of ${reports.length}`,
    unlabelled: count("unlabelled"),
    "edits that compile": `${compiling} of ${edits.length}`,
  };
}

const names =
  positionals.length > 0
    ? positionals
    : [...Object.keys(read("package.json").dependencies), "growth"];
const packages = names.filter((name) => name !== "growth");
if (packages.length > 0) console.table(packages.map(measure));
if (names.includes("growth")) console.table(growth());
