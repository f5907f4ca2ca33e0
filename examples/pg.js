// PostgreSQL queries and transactions that stop on the server when their token is cancelled.
// Needs Node 20 and pg 8.23. Tested with PostgreSQL 15 and PgBouncer 1.18.
//
// Limits: if the connection is lost or dropped during a write or a commit, the call rejects but the write
// may have happened. A lone write that is cancelled while it waits for a synchronous standby resolves
// without being replicated, so use transaction() for those. What belongs to the session, such as a `set`
// or an advisory lock, stays for the next caller. In a transaction, call the `query` that its body is given:
// the outer one needs a second connection, so a pool that is full of such transactions deadlocks.

import {
  CancellationToken,
  CancellationTokenSource,
  fromCallback,
  Limiter,
  poll,
  runWithTimeout,
  withTimeout,
} from "cancelkit";
import pg from "pg";

if (!pg.Client.prototype.getTransactionStatus) throw new Error("This needs pg 8.23 or later");

/** How long the server gets to stop a query, or to roll back. Then the connection is dropped. */
const GRACE = 2000;

/** Set up by PGHOST, PGUSER and so on. The timeout frees the slots that a silent server holds. */
export const pool = new pg.Pool({ connectionTimeoutMillis: 5000 });
// A connection that breaks emits "error", which ends the process if nobody listens.
pool.on("error", (error) => console.error(`An idle connection was lost: ${error.message}`));
pool.on("connect", (client) => client.on("error", ignore)); // Its query rejects too.
/** Callers queue here, where their token decides how long. In the pool, its timeout would. */
const slots = new Limiter(pool.options.max);

/** Gives the rows of the last statement, also if that finishes in spite of a cancellation. */
export function query(text, values, /** @type {CancellationToken} */ token) {
  return withClient(async (client) => {
    const { rows } = await send(client, text, values, token);
    if (isIdle(client)) return rows;
    throw new Error("The query left a transaction open, which is rolled back. Use transaction()");
  }, token);
}

/** Runs `body(query, token)` and commits, or rolls everything back. Then that `query` sends no more. */
export function transaction(body, /** @type {CancellationToken} */ token) {
  return withClient(async (client) => {
    const open = CancellationTokenSource.createLinkedTokenSource(token);
    const inTurn = new Limiter(1);
    let isOver = false;
    function sendInside(text, values, /** @type {CancellationToken} */ token) {
      if (isIdle(client)) throw new Error("The transaction is over: a statement has ended it");
      return send(client, text, values, token);
    }
    async function statement(text, values, own) {
      if (isOver) throw new Error("The transaction is over");
      const either = CancellationToken.race(open.token, own);
      return (await inTurn.run((token) => sendInside(text, values, token), either)).rows;
    }
    try {
      await send(client, "begin", [], open.token);
      const result = await open.token.racePromise((token) => body(statement, token));
      isOver = true;
      const { command } = await inTurn.run((token) => sendInside("commit", [], token), token);
      if (command === "COMMIT") return result;
      throw new Error("The transaction was rolled back, because one of its statements failed");
    } catch (error) {
      isOver = true;
      try {
        open.cancel("The transaction is over");
      } finally {
        await inTurn.whenIdle();
      }
      throw error;
    } finally {
      open.dispose();
    }
  }, token);
}

/** However `use` ends, the pool gets the client back outside any transaction, or not at all. */
function withClient(use, /** @type {CancellationToken} */ token) {
  return slots.run(async (token) => {
    const client = await token.racePromise(
      () => pool.connect(),
      (late) => late.release(),
    );
    try {
      return await use(client);
    } finally {
      if (!isIdle(client))
        await withTimeout(GRACE, client.query("rollback")).catch(() => drop(client));
      client.release();
    }
  }, token);
}

/** Ends only when the server is ready for the next statement, or the connection has been dropped. */
async function send(client, text, values, /** @type {CancellationToken} */ token) {
  token.throwIfCancellationRequested();
  let isRunning = true;
  const result = client.query(text, values);
  const ended = result.catch(() => waitUntilReady(client)).finally(() => (isRunning = false));
  // The server ignores a request that overtakes its query, so ask until the query is over.
  async function stop(/** @type {CancellationToken} */ grace) {
    for (let pause = 10; isRunning; pause *= 2) {
      // A commit that is asked to stop waiting for its standby reports success.
      if (text !== "commit") await askToCancel(client, grace);
      await withTimeout(pause, ended, grace).catch(ignore);
      if (isRunning) grace.throwIfCancellationRequested();
    }
  }
  await token.racePromise(ended).catch(ignore);
  if (isRunning)
    await runWithTimeout(GRACE, stop, CancellationToken.None).catch(() => drop(client));
  try {
    return [await result].flat().at(-1);
  } catch (error) {
    token.throwIfCancellationRequested();
    throw error;
  }
}

/** After an error the server says that it is ready, and whether in a transaction. Or it hangs up. */
async function waitUntilReady(client) {
  const hasAnswered = () => client.readyForQuery || client.connection.stream.destroyed;
  await poll(hasAnswered, { interval: 1 }, CancellationToken.timeout(GRACE)).catch(ignore);
  if (!client.readyForQuery) drop(client);
}

/**
 * Sends the protocol's own request, which PgBouncer passes on. It connects as the client did, with the
 * same TLS settings. The server hangs up once it has acted.
 */
function askToCancel(client, /** @type {CancellationToken} */ token) {
  const { host, port, ssl, sslNegotiation, processID, secretKey } = client;
  return fromCallback((resolve, reject) => {
    const connection = new pg.Connection({ ssl, sslNegotiation, stream: pool.options.stream });
    connection.on("error", reject).on("end", resolve);
    connection.on(ssl ? "sslconnect" : "connect", () => connection.cancel(processID, secretKey));
    if (ssl && sslNegotiation !== "direct") connection.on("connect", () => connection.requestSsl());
    if (host.startsWith("/")) connection.connect(`${host}/.s.PGSQL.${port}`);
    else connection.connect(port, host);
    return () => connection.stream.destroy();
  }, token);
}

/** Whether the server last said that no transaction is open. */
function isIdle(client) {
  return client.getTransactionStatus() === "I";
}

/** Rejects its query, and keeps it out of the pool. The server rolls back what was not committed. */
function drop(client) {
  client.end();
  client.connection.stream.destroy();
}

function ignore() {}
