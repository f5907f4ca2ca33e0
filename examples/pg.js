// PostgreSQL queries and transactions that stop on the server when their token is cancelled.
// Needs Node 20 and pg 8. Tested with pg 8.23, PostgreSQL 15 and PgBouncer 1.18.

import { connect } from "node:net";
import { CancellationToken, CancellationTokenSource, delay, fromCallback } from "cancelkit";
import { Limiter, runWithTimeout, withTimeout } from "cancelkit";
import pg from "pg";

/** How long the server gets to stop a query, or to roll back. Then the connection is dropped. */
const GRACE = 2000;

/** Set up by PGHOST, PGUSER and so on. The timeout frees the slots that a silent server holds. */
export const pool = new pg.Pool({ connectionTimeoutMillis: 5000 });
// A connection that breaks emits "error", which ends the process if nobody listens.
pool.on("error", (error) => console.error(`An idle connection was lost: ${error.message}`));
pool.on("connect", (client) => client.on("error", () => {})); // Its query rejects too.

/** Gives the rows. If it finishes in spite of a cancellation, it gives them all the same. */
export function query(text, values, /** @type {CancellationToken} */ token) {
  return withClient(async (client) => (await send(client, text, values, token)).rows, token);
}

/**
 * Runs `body(query, token)` and commits, or rolls everything back. Once it is over, that `query`
 * sends nothing more. If the connection is lost during the commit, it rejects but may have committed.
 */
export function transaction(body, /** @type {CancellationToken} */ token) {
  return withClient(async (client) => {
    const open = CancellationTokenSource.createLinkedTokenSource(token);
    const inTurn = new Limiter(1);
    let isOver = false;
    async function statement(text, values, own) {
      if (isOver) throw new Error("The transaction is over");
      const either = CancellationToken.race(open.token, own);
      return (await inTurn.run((token) => send(client, text, values, token), either)).rows;
    }
    try {
      await statement("begin");
      const result = await open.token.racePromise((token) => body(statement, token));
      isOver = true;
      const { command } = await inTurn.run((token) => send(client, "commit", [], token), token);
      if (command === "COMMIT") return result;
      throw new Error("The transaction was rolled back, because one of its statements failed");
    } catch (error) {
      isOver = true;
      try {
        open.cancel("The transaction is over");
      } finally {
        await inTurn.whenIdle();
        await withTimeout(GRACE, () => client.query("rollback")).catch(() => drop(client));
      }
      throw error;
    } finally {
      open.dispose();
    }
  }, token);
}

async function withClient(use, /** @type {CancellationToken} */ token) {
  const client = await token.racePromise(
    () => pool.connect(),
    (late) => late.release(),
  );
  return use(client).finally(() => client.release());
}

async function send(client, text, values, /** @type {CancellationToken} */ token) {
  token.throwIfCancellationRequested();
  let isRunning = true;
  const result = client.query(text, values).finally(() => (isRunning = false));
  await token.racePromise(result).catch(() => {});
  // The server ignores a request that overtakes its query, so ask until the query is over.
  async function stop(/** @type {CancellationToken} */ grace) {
    for (; isRunning; await delay(10, grace)) await askToCancel(client, grace);
  }
  if (isRunning)
    await runWithTimeout(GRACE, stop, CancellationToken.None).catch(() => drop(client));
  return result.catch((error) => {
    if (error.severity !== "ERROR") drop(client); // It is not just the statement that failed.
    token.throwIfCancellationRequested();
    throw error;
  });
}

/** The protocol's own request, which PgBouncer passes on. The server hangs up once it has acted. */
function askToCancel({ host, port, processID, secretKey }, /** @type {CancellationToken} */ token) {
  const request = Buffer.alloc(16);
  [16, 80877102, processID, secretKey].forEach((value, at) => request.writeInt32BE(value, at * 4));
  return fromCallback((resolve, reject) => {
    const socket = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
    socket.on("error", reject).on("close", resolve).resume().write(request);
    return () => socket.destroy();
  }, token);
}

/** Rejects its query, and keeps it out of the pool. The server rolls back what was not committed. */
function drop(client) {
  client.end();
  client.connection.stream.destroy();
}
