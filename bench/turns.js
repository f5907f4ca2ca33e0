// Times the contenders of a workload against each other. A shared machine's speed wanders within
// seconds, so their processes all stay up and take turns at short batches, and only batches of one
// turn are compared.

import { fork, spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const TURNS = 9;
/** Starts the young generation at a size that it would otherwise reach in some processes only. */
const FLAGS = ["--min-semi-space-size=16"];

/** Each core wanders by itself, so where Linux allows, this process and its children share one. */
export const isOnOneCore = spawnSync("taskset", ["-acp", "0", `${process.pid}`]).status === 0;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

function answerOf(child) {
  return new Promise((resolve, reject) => {
    const onExit = (code) => reject(new Error(`A contender exited with ${code}`));
    child.once("exit", onExit).once("message", (answer) => {
      child.off("exit", onExit);
      resolve(answer);
    });
  });
}

/** Gives each turn's nanoseconds by label. An entry is `{ label, args, env }`. */
async function takeTurns(entries, execPath) {
  const script = fileURLToPath(new URL("measure.js", import.meta.url));
  const [running, turns] = [[], []];
  try {
    for (const { label, args, env } of entries) {
      running.push({ label, child: fork(script, args, { execPath, env, execArgv: FLAGS }) });
      await answerOf(running.at(-1).child);
    }
    while (turns.length < TURNS) {
      const turn = {};
      // Back and forth, so that nobody always follows the same neighbour's garbage collection.
      for (const { label, child } of running.reverse()) {
        child.send("go");
        turn[label] = await answerOf(child);
      }
      turns.push(turn);
    }
    return turns;
  } finally {
    for (const { child } of running) child.kill();
  }
}

/**
 * Gives the median time of each entry, and the first one's share: the median of its time over a
 * peer's in the same turn. `share` is against the peer that makes this highest. Each round has new processes,
 * since the compiler does not treat every process alike.
 */
export async function compare(entries, execPath, rounds) {
  const turns = [];
  while (rounds-- > 0) turns.push(...(await takeTurns(entries, execPath)));
  const labels = entries.map(({ label }) => label);
  const timeOf = (label) => median(turns.map((turn) => turn[label]));
  const shareOf = (peer) => median(turns.map((turn) => turn[labels[0]] / turn[peer]));
  return {
    times: Object.fromEntries(labels.map((label) => [label, timeOf(label)])),
    shares: Object.fromEntries(labels.map((label) => [label, shareOf(label)])),
    share: Math.max(...labels.slice(1).map(shareOf)),
  };
}
