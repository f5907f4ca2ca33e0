// The failures that came after the one that a helper threw. That one is thrown untouched, since it may be
// frozen, a primitive, or shared by a thousand callers. So they are kept in a table beside it.
//
// A record belongs to the helper's token and to each token above that. The helper may have had another
// token than the one asked about, or none. So a token that has no record of its own gets those that nobody
// has read, if it is older than they are. Times are counted in the ids of nodes.

import { originOf } from "../../base/errors.js";
import { nodesLinked } from "../../graph/link.js";
import { NO_PARENTS, type Node } from "../../graph/node.js";
import { cancellationOf } from "../cancellation-of.js";
import { type CancellationToken, nodeOf } from "../token.js";
import { everythingIn } from "./nesting.js";

interface FailureRecord {
  readonly first: unknown;
  readonly later: readonly unknown[];
  readonly startedAt: number;
  readonly endedAt: number;
}

/** The records of one error. Each set has them in the order they ended. */
interface Table {
  readonly byNode: WeakMap<Node, Set<FailureRecord>>;
  readonly unread: Set<FailureRecord>;
}

const tables = /* @__PURE__ */ new WeakMap<object, Table>();
/** Primitives are never collected. They share one table, which keeps only the latest. */
const ANY_PRIMITIVE = {};
const PRIMITIVES_KEPT = 100;

function keyOf(error: unknown): object {
  return Object(error) === error ? (error as object) : ANY_PRIMITIVE;
}

/**
 * @internal To be called at a helper's first failure, while `caller` is live and so still knows its
 * parents. `own` is the helper's own token. It gives the way to record the later failures, even if none.
 */
export function expectLaterFailures(
  first: unknown,
  own: CancellationToken,
  caller: CancellationToken,
): (later: readonly unknown[]) => void {
  const owners = new Set([nodeOf(caller)]);
  for (const { upstream } of owners) {
    for (const parent of upstream?.parents ?? NO_PARENTS) owners.add(parent);
  }
  return (later) => {
    const record = { first, later, startedAt: nodeOf(own).id, endedAt: nodesLinked };
    const table: Table = tables.get(keyOf(first)) ?? { byNode: new WeakMap(), unread: new Set() };
    tables.set(keyOf(first), table);
    for (const node of owners) {
      const records = table.byNode.get(node) ?? new Set();
      dropReplaced(records, record);
      table.byNode.set(node, records.add(record));
    }
    dropReplaced(table.unread, record);
    if (later.length > 0) table.unread.add(record);
  };
}

/** A throw replaces those that ended before its helper began, so that no list grows without end. */
function dropReplaced(records: Set<FailureRecord>, { first, startedAt }: FailureRecord): void {
  for (const record of records) {
    if (record.endedAt >= startedAt) return;
    if (Object.is(record.first, first) || records.size > PRIMITIVES_KEPT) records.delete(record);
  }
}

/** The failures that came after `error`, or after an error that it wraps, for the holder of `token`. */
export function laterFailuresOf(error: unknown, token: CancellationToken): unknown[] {
  return lookUp(error, token, "endedAt");
}

/** @internal The same for a task that has just thrown. Only a helper that began after it can have been its own. */
export function laterFailuresInTask(error: unknown, token: CancellationToken): unknown[] {
  return lookUp(error, token, "startedAt");
}

function lookUp(
  error: unknown,
  token: CancellationToken,
  olderThan: "startedAt" | "endedAt",
): unknown[] {
  const node = nodeOf(token);
  // The token's own error leads only to its reason, which is the business of whoever cancelled it.
  const cancellation = cancellationOf(token);
  const isEcho = (link: unknown): boolean =>
    !!cancellation && originOf(link) === originOf(cancellation);
  const found = new Set<unknown>();
  for (const link of everythingIn(error, isEcho)) {
    const table = tables.get(keyOf(link));
    if (!table || (link !== error && isEcho(link))) continue;
    const isOfLink = ({ first }: FailureRecord): boolean => Object.is(first, link);
    let records = [...(table.byNode.get(node) ?? [])].filter(isOfLink);
    if (records.length === 0) {
      records = [...table.unread].filter((each) => isOfLink(each) && node.id <= each[olderThan]);
    }
    for (const record of records) {
      table.unread.delete(record);
      for (const failure of record.later) found.add(failure);
    }
  }
  return [...found];
}
