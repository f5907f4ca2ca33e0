// What pg.js leaves in its pool, and how its cancel request travels.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { after, describe, test } from "node:test";
import { TLSSocket } from "node:tls";
import { CancellationToken, isCancellationOf, TimeoutError } from "cancelkit";
import { startDatabase } from "./database.js";
import { installed, until } from "./support.js";

const { None } = CancellationToken;
const database = await startDatabase();
const { observer, sleepers } = database;
after(database.stop);
await observer.query("create table entries (amount int)");
const INSERT = "insert into entries values (1)";
const takeEntries = async () => (await observer.query("delete from entries")).rowCount;

/** A new copy of the example, whose pool has one client, so that each caller gets the last one's. */
let copies = 0;
async function load(t, options) {
  const example = await import(`examples/pg.js?${++copies}`);
  Object.assign(example.pool.options, { port: database.port, max: 1 }, options);
  t.after(() => example.pool.end());
  await until(() => example.query("select 1", [], None).catch(() => false));
  let connections = 0;
  example.pool.on("connect", () => connections++);
  return { ...example, newConnections: () => connections };
}

/** Cancels `start` once it sleeps on the server, and checks that it rejects for that. */
async function cancelAsleep(start) {
  const { token, cancel } = CancellationToken.create();
  const rejected = assert.rejects(start(token), (error) => isCancellationOf(error, token));
  await until(sleepers);
  cancel();
  await rejected;
}

for (const [where, options] of Object.entries({
  directly: {},
  "through PgBouncer": { port: database.bouncerPort },
  "in German": { options: "-c lc_messages=de_DE.UTF-8" },
})) {
  describe(where, () => {
    for (const [what, play] of Object.entries({
      fails: (query) =>
        assert.rejects(query(`begin; ${INSERT}; select 1/0; commit`, [], None), {
          code: "22012",
          severity: options.options ? "FEHLER" : "ERROR",
        }),
      "is left open": (query) =>
        assert.rejects(query(`begin; ${INSERT}`, [], None), /left a trans/),
      "is cancelled": (query) =>
        cancelAsleep((token) =>
          query(`select pg_sleep(0); begin; ${INSERT}; select pg_sleep(600); commit`, [], token),
        ),
    })) {
      test(`after a query whose own transaction ${what}, the client is idle`, async (t) => {
        const { query, newConnections } = await load(t, options);
        for (let round = 0; round < 10; round++) {
          await play(query);
          await query(INSERT, [], None);
          assert.equal(await takeEntries(), 1);
        }
        assert.equal(newConnections(), 0);
      });
    }

    test("a failed statement can be rolled back to a savepoint", async (t) => {
      const { transaction, newConnections } = await load(t, options);
      await transaction(async (query) => {
        await query(`${INSERT}; savepoint here`);
        await query("select 1/$1", [0]).catch(() => query("rollback to savepoint here"));
        await query(INSERT);
      }, None);
      assert.deepEqual([await takeEntries(), newConnections()], [2, 0]);
    });

    test("a client whose backend has ended is not used again", async (t) => {
      const { query, newConnections } = await load(t, options);
      t.mock.method(console, "error", () => {});
      await assert.rejects(query("select pg_terminate_backend(pg_backend_pid())", [], None));
      assert.deepEqual(await query("begin; commit; select 7 as n", [], None), [{ n: 7 }]);
      assert.equal(newConnections(), 1);
    });
  });
}

test("a query that pg refuses, or gives up on, leaves no busy client", async (t) => {
  const { query } = await load(t, { query_timeout: 300 });
  t.after(database.terminateSleepers);
  for (const [text, values] of [[null], ["select $1", "no array"], ["select pg_sleep(600)"]]) {
    await assert.rejects(query(text, values, None));
    assert.deepEqual(await query("select 7 as n", [], None), [{ n: 7 }]);
  }
});

test("a commit that is cancelled while its standby is down does not pass for replicated", async (t) => {
  const { transaction } = await load(t);
  async function setStandby(name) {
    await observer.query(`alter system set synchronous_standby_names = '${name}'`);
    await observer.query("select pg_reload_conf(), pg_sleep(0.5)");
  }
  await setStandby("absent");
  t.after(() => setStandby("").then(takeEntries));
  const { token, cancel } = CancellationToken.create();
  const committing = transaction((query) => query(INSERT), token);
  const WAITING = "select 1 from pg_stat_activity where wait_event = 'SyncRep'";
  await until(async () => (await observer.query(WAITING)).rowCount);
  cancel("Stop");
  await assert.rejects(committing, { reason: "Stop" });
});

test("a query behind a full pool waits for as long as its token allows", async (t) => {
  const { query } = await load(t, { max: 10, connectionTimeoutMillis: 1000 });
  const slow = Array.from({ length: 10 }, () => query("select pg_sleep(2)", [], None));
  const eleventh = query("select 7 as n", [], CancellationToken.timeout(60_000));
  await assert.rejects(query("select 1", [], CancellationToken.timeout(50)), TimeoutError);
  assert.deepEqual(await eleventh, [{ n: 7 }]);
  await Promise.all(slow);
});

test("a pg that is too old is refused on import", async () => {
  const code = readFileSync(installed("examples/pg.js"), "utf8");
  writeFileSync(installed("examples/old-pg.js"), code.replace('from "pg"', 'from "pg-8.16"'));
  await assert.rejects(import("examples/old-pg.js"), /needs pg 8.23/);
});

const [SSL_REQUEST, CANCEL_REQUEST] = [80877103, 80877102];

/** A proxy that takes only TLS. It notes how each connection began. */
async function startTlsProxy(t, { dropsCancels = false } = {}) {
  const [seen, sockets] = [[], []];
  const keep = (socket) => (sockets.push(socket), socket.on("error", () => {}));
  const server = createServer((plain) => {
    keep(plain).once("data", (request) => {
      if (request.readInt32BE(4) !== SSL_REQUEST) return (seen.push("plain text"), plain.end());
      plain.write("S");
      const near = keep(new TLSSocket(plain, { isServer: true, ...database.tls }));
      near.once("data", (first) => {
        const isCancel = first.readInt32BE(4) === CANCEL_REQUEST;
        seen.push(isCancel ? "cancel" : "client");
        if (isCancel && dropsCancels) return near.end();
        const far = keep(connect(database.port, "127.0.0.1"));
        far.write(first);
        near.pipe(far).pipe(near);
      });
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.mock.method(console, "error", () => {});
  t.after(() => (server.close(), sockets.forEach((socket) => socket.destroy())));
  t.after(database.terminateSleepers);
  return { port: server.address().port, seen };
}

describe("with TLS", () => {
  const trusting = () => ({ ca: database.tls.cert });
  const slowInsert = (query) => (token) => query(`select pg_sleep(600); ${INSERT}`, [], token);

  for (const [where, start] of Object.entries({
    PostgreSQL: () => database,
    PgBouncer: () => ({ port: database.bouncerPort }),
    "a proxy that takes nothing else": startTlsProxy,
  })) {
    test(`a query is stopped through ${where}, and the connection kept`, async (t) => {
      const { port } = await start(t);
      const { query, pool } = await load(t, { port, ssl: trusting() });
      await cancelAsleep(slowInsert(query));
      assert.deepEqual([await sleepers(), await takeEntries(), pool.idleCount], [0, 0, 1]);
    });
  }

  test("the request is not sent to a server whose certificate fails the client's check", async (t) => {
    const { port, seen } = await startTlsProxy(t);
    let checks = 0;
    const checkServerIdentity = () => (++checks > 1 ? new Error("Not the same server") : undefined);
    const { query, pool } = await load(t, { port, ssl: { ...trusting(), checkServerIdentity } });
    await cancelAsleep(slowInsert(query));
    assert.deepEqual([checks, seen, pool.idleCount], [2, ["client"], 0]);
  });

  test("a request that has no effect is repeated with growing pauses", async (t) => {
    const { port, seen } = await startTlsProxy(t, { dropsCancels: true });
    const { query } = await load(t, { port, ssl: trusting() });
    await assert.rejects(slowInsert(query)(CancellationToken.timeout(100)), TimeoutError);
    assert.match(seen.join(), /^client(,cancel){3,8}$/);
  });
});
