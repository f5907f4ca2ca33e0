// Runs the benchmarks and prints their tables. With --write it also puts them in the manual, bench/README.md and the README.
// Usage: npm run bench -- [--write] [--rounds 3] [--against <another build's dist>] [section ...]

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { fileURLToPath, pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { format, resolveConfig } from "prettier";
import { drawChart } from "./chart.js";
import { headlines } from "./headlines.js";
import { libraries } from "./libraries.js";
import * as probes from "./probes.js";
import { sizes } from "./sizes.js";
import { compare, isOnOneCore } from "./turns.js";

const { values: options, positionals } = parseArgs({
  options: {
    write: { type: "boolean" },
    rounds: { type: "string", default: "3" },
    against: { type: "string" },
  },
  allowPositionals: true,
});
const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));
const NODE_24 = pathOf("../node_modules/.cache/node-24/bin/node");
const output = (node, ...args) =>
  execFileSync(node, args, { encoding: "utf8", timeout: 60_000, stdio: "pipe" }).trim();

const number = (value) =>
  value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 1 : 0 });
const table = (head, rows) =>
  [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");

/** With `--against`, the only peer is the other build. */
function entriesOf(suite, { name, contenders }) {
  const entry = (label) => ({ label, args: [suite, name, label] });
  if (!options.against || !contenders.cancelkit) return Object.keys(contenders).map(entry);
  const env = { ...process.env, CANCELKIT_DIST: options.against };
  return [entry("cancelkit"), { ...entry("cancelkit"), label: "the other build", env }];
}

const otherBuild = () => import(pathToFileURL(`${options.against}/esm/index.js`));

async function time(suite, node = process.execPath, only = /./) {
  const rows = [];
  for (const workload of (await import(`./workloads/${suite}.js`)).default) {
    if (!only.test(workload.name)) continue;
    if (options.against && workload.needs && !(workload.needs in (await otherBuild()))) {
      console.log(`The other build has no ${workload.needs}, so "${workload.name}" is left out.`);
      continue;
    }
    console.error(`Timing: ${workload.name}`);
    const result = await compare(entriesOf(suite, workload), node, Number(options.rounds));
    rows.push({ name: workload.name, ...result });
  }
  return rows;
}

/** A loss is in bold. */
function shareCell({ share }) {
  return Number(share.toFixed(2)) > 1 ? `**${share.toFixed(2)}**` : share.toFixed(2);
}

const charted = {};
const timeCells = ({ name, times }) => [name, ...Object.values(times).map(number)];
const coreTable = (rows) =>
  table(
    ["Nanoseconds", ...Object.keys(rows[0].times), "Share"],
    rows.map((row) => [...timeCells(row), shareCell(row)]),
  );

function helperTable(rows) {
  const describe = (times) =>
    Object.entries(times)
      .slice(1)
      .map(([name, ns]) => `${name} ${number(ns)}`);
  return table(
    ["Nanoseconds", "cancelkit", "Peers", "Share"],
    rows.map((row) => [
      row.name,
      number(row.times.cancelkit),
      describe(row.times).join("; "),
      shareCell(row),
    ]),
  );
}

const growthTable = (rows) =>
  table(["Nanoseconds each, among", ...Object.keys(rows[0].times)], rows.map(timeCells));

function probeTable(kind, title) {
  const names = Object.keys(libraries);
  function cell(probe, library) {
    try {
      return output(process.execPath, "--expose-gc", pathOf("probe.js"), kind, probe, library);
    } catch (error) {
      if (error.code === "ETIMEDOUT") return "not done in a minute";
      throw error;
    }
  }
  const rows = Object.keys(probes[kind]).map((probe) => [
    probe,
    ...names.map((name) => cell(probe, name)),
  ]);
  return table([title, ...names], rows);
}

const sections = {
  machine() {
    const { packages } = JSON.parse(readFileSync(pathOf("package-lock.json"), "utf8"));
    const peers = Object.keys(packages[""].dependencies);
    const versions = peers.map((name) => `${name} ${packages[`node_modules/${name}`].version}`);
    return `${isOnOneCore ? "One core" : `${cpus().length} cores`} of ${cpus()[0].model}, ${process.platform} ${process.arch}, Node ${process.version} (and ${output(NODE_24, "--version")} where it says so), ${options.rounds} rounds. Peers: ${versions.join(", ")}.`;
  },
  async server() {
    const rows = [];
    for (const node of [process.execPath, NODE_24]) {
      const [{ times, shares }] = await time("server", node);
      const cell = (label) =>
        `${number(times[label] / 1000)} µs` +
        (label === "cancelkit" ? "" : ` (${shareCell({ share: shares[label] })})`);
      const name = `Node ${parseInt(output(node, "--version").slice(1))}`;
      rows.push({ labels: Object.keys(times), cells: [name, ...Object.keys(times).map(cell)] });
    }
    return table(
      ["CPU time for a request", ...rows[0].labels],
      rows.map(({ cells }) => cells),
    );
  },
  core: async () => coreTable((charted.core = await time("core"))),
  requests: async () => coreTable((charted.requests = await time("requests"))),
  async node24() {
    const rows = [...(await time("core", NODE_24)), ...(await time("requests", NODE_24))];
    const shown = ["cancelkit", options.against ? "the other build" : "AbortController"];
    return table(
      ["Nanoseconds", ...shown, "Share"],
      rows.map((row) => [
        row.name,
        ...shown.map((name) => number(row.times[name])),
        shareCell(row),
      ]),
    );
  },
  helpers: async () => helperTable((charted.helpers = await time("helpers"))),
  signals24: async () => helperTable(await time("helpers", NODE_24, /below a signal/)),
  scaling: async () => growthTable(await time("scaling", process.execPath, /^(listeners|links)/)),
  supervisor: async () => growthTable(await time("scaling", process.execPath, /supervisor/)),
  memory: () => probeTable("memory", "Bytes kept by each"),
  sizes: () =>
    table(
      ["Import", "Bytes"],
      sizes().map(([name, size]) => [name, number(size)]),
    ),
  behaviour: () => probeTable("behaviour", "Case"),
};

const unknown = positionals.find((name) => !Object.hasOwn(sections, name));
if (unknown || !(Number(options.rounds) >= 1) || (options.write && options.against)) {
  console.error(
    `Usage: npm run bench -- [--write | --against <dist>] [--rounds 3] [${Object.keys(sections).join(" ")}]`,
  );
  process.exit(2);
}

const pagePath = pathOf("../docs/performance.md");
const style = { ...(await resolveConfig(pagePath)), parser: "markdown" };

function fill(path, name, text) {
  const slot = new RegExp(`(?<=<!-- ${name} -->\n)[^]*(?=<!-- /${name} -->)`);
  writeFileSync(
    path,
    readFileSync(path, "utf8").replace(slot, () => `\n${text}\n`),
  );
}

for (const name of positionals.length > 0 ? positionals : Object.keys(sections)) {
  const text = await format(await sections[name](), style);
  console.log(`\n## ${name}\n\n${text}`);
  // Each section has its place on one of the two pages.
  if (options.write) for (const path of [pagePath, pathOf("README.md")]) fill(path, name, text);
}
if (options.write) {
  const text = await format(headlines(readFileSync(pagePath, "utf8")), style);
  fill(pathOf("../README.md"), "headlines", text);
}
if (options.write && charted.core && charted.requests && charted.helpers) {
  const rows = [...charted.core, ...charted.requests, ...charted.helpers];
  writeFileSync(pathOf("../docs/speed.svg"), drawChart(rows));
}
