import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { setTimeout } from "node:timers/promises";
import {
  CancellationToken,
  inspectToken,
  isCancellationOf,
  TimeoutError,
  withTimeout,
} from "cancelkit";
import { fromHttpResponse } from "cancelkit/node";
import { startDatabase } from "./database.js";
import { expectToEnd, FAILURES, startProxy, testFailures } from "./failing.js";
import { request, serve, until } from "./support.js";

const { None } = CancellationToken;
const database = await startDatabase();
const { sleepers, observer } = database;
after(database.stop);

/** Loads a new copy of the module, whose pool connects to this port. */
let copies = 0;
function load(module, port) {
  process.env.PGPORT = port;
  return import(`${module}?${++copies}`);
}

const drivers = {
  async pg(port = database.port) {
    const { pool, query, transaction } = await load("examples/pg.js", port);
    pool.options.port = port; // It would read PGPORT again for each connection.
    return {
      pool,
      transaction,
      sleep: (seconds, token) =>
        query("select pg_sleep($1), pg_backend_pid() as pid", [seconds], token),
      end: () => pool.end(),
    };
  },
  async postgres(port = database.port) {
    const { sql, run } = await load("recipes/postgres.js", port);
    return {
      sleep: (seconds, token) =>
        run(sql`select pg_sleep(${seconds}), pg_backend_pid() as pid`, token),
      end: () => sql.end({ timeout: 1 }),
    };
  },
};

/** A driver that has connected through a proxy. */
async function behindProxy(t, name) {
  t.mock.method(console, "error", () => {});
  const proxy = await startProxy(database.port);
  const driver = await drivers[name](proxy.port);
  t.after(async () => {
    await driver.end();
    proxy.close();
    await database.terminateSleepers();
  });
  await driver.sleep(0, None);
  return {
    ...driver,
    proxy,
    start: (token) => driver.sleep(600, token),
    isUnderWay: sleepers,
    works: () => driver.sleep(0, None),
  };
}

/** Both drivers' default. */
const POOL_SIZE = 10;

for (const [name, load] of Object.entries(drivers)) {
  describe(name, () => {
    let sleep, end;
    before(async () => ({ sleep, end } = await load()));
    after(() => end());

    test("when an HTTP client hangs up, its query is gone from pg_stat_activity", async (t) => {
      let isCancelled;
      const url = await serve(t, (_request, response) => {
        const token = fromHttpResponse(response);
        sleep(600, token).catch((error) => (isCancelled = isCancellationOf(error, token)));
      });
      const hangUp = request(url);
      await until(async () => (await sleepers()) === 1);
      hangUp();
      await until(() => isCancelled !== undefined);
      assert.deepEqual([isCancelled, await sleepers()], [true, 0]);
    });

    testFailures("a query", name === "pg" ? 2000 : 3000, (t) => behindProxy(t, name));

    for (const how of FAILURES) {
      test(`only the connection that cancels meets ${how}`, async (t) => {
        const { proxy, start, works } = await behindProxy(t, name);
        const { token, cancel } = CancellationToken.create();
        await expectToEnd(start(token), token, 3000, async () => {
          await until(sleepers);
          proxy.fail(how, { onlyNew: true });
          cancel();
        });
        await until(() => proxy.open() === 0);
        await proxy.recover();
        await works();
      });
    }

    test(
      "600 close races lose no connection, and hit no later query",
      { timeout: 120_000 },
      async () => {
        const application = CancellationToken.create().token;
        async function connections() {
          const all = Array.from({ length: POOL_SIZE }, () => sleep(0.5, CancellationToken.None));
          return new Set((await Promise.all(all)).map(([{ pid }]) => pid));
        }
        const [initial, outcomes] = [await connections(), new Set()];
        async function race(round) {
          const { token, cancel } = CancellationToken.create();
          // Every third would never end by itself, so a cancellation that is lost shows.
          const running = sleep(round % 3 === 0 ? 600 : 0.002, token).then(
            () => "finished",
            (error) => (isCancellationOf(error, token) ? "cancelled" : error.message),
          );
          if (round % 11 > 0) await setTimeout(round % 11);
          cancel();
          outcomes.add(await running);
          await sleep(0.004, application);
        }
        // More at once than there are connections, so that some are cancelled while they wait for one.
        for (const [lanes, rounds] of [
          [2, 180],
          [12, 20],
        ]) {
          const lane = async (_, index) => {
            for (let round = 0; round < rounds; round++) await race(index + round);
          };
          await Promise.all(Array.from({ length: lanes }, lane));
        }
        assert.deepEqual(outcomes, new Set(["finished", "cancelled"]));
        assert.deepEqual([await sleepers(), await connections()], [0, initial]);
        // At most its signal.
        assert(inspectToken(application).listeners <= 1);
      },
    );
  });
}

describe("pg", () => {
  test("after a reset or a restart, idle or in a query, the very next query works", async (t) => {
    const { proxy, pool, start, works } = await behindProxy(t, "pg");
    const reset = () => (proxy.fail("reset"), proxy.recover());
    for (const breakIt of [reset, database.terminateSleepers]) {
      const next = assert.rejects(start(None)).then(works);
      await until(sleepers);
      await breakIt();
      await next;
      await database.terminateSleepers();
    }
    await reset();
    await until(() => pool.totalCount === 0);
    await works();
  });

  test("behind PgBouncer the query is stopped, and the connection kept", async (t) => {
    const { sleep, end, pool } = await drivers.pg(database.bouncerPort);
    t.after(end);
    await until(() => sleep(0, None).catch(() => false));
    await assert.rejects(sleep(600, CancellationToken.timeout(300)), TimeoutError);
    assert.deepEqual([await sleepers(), pool.idleCount], [0, 1]);
  });
});

describe("a transaction", () => {
  before(() => observer.query("create table entries (amount int)"));
  const INSERT = "insert into entries values ($1)";
  const takeEntries = async () => (await observer.query("delete from entries")).rowCount;
  const transfer = (between) => async (query) => {
    await query(INSERT, [-1]);
    await between(query);
    await query(INSERT, [1]);
    return "done";
  };
  const asleep = transfer((query) => query("select pg_sleep(600)"));

  test("is whole wherever a cancellation lands, and says which way it went", async (t) => {
    const { transaction, pool } = await behindProxy(t, "pg");
    const outcomes = new Set();
    for (let round = 0; round < 200; round++) {
      const token = CancellationToken.timeout(round === 0 ? 20_000 : round / 20);
      const body = transfer((query) => query("select pg_sleep(0.001)"));
      const outcome = await transaction(body, token).catch(({ name }) => name);
      outcomes.add(`${outcome} ${await takeEntries()}`);
    }
    assert.deepEqual(outcomes, new Set(["done 2", "TimeoutError 0"]));
    assert.equal(pool.totalCount, pool.idleCount);
  });

  test("refuses the statements of a body that goes on after it is over", async (t) => {
    const { transaction } = await behindProxy(t, "pg");
    for (const [wrap, token] of [
      [(running) => running, CancellationToken.timeout(100)],
      [(running) => withTimeout(100, running), None],
    ]) {
      let running;
      const body = (query) => wrap((running = transfer(() => setTimeout(400))(query)));
      await assert.rejects(transaction(body, token), TimeoutError);
      await assert.rejects(running);
      assert.equal(await takeEntries(), 0);
    }
    const escaped = await transaction((query) => query, None);
    await assert.rejects(escaped(INSERT, [1]), /is over/);
  });

  test("rejects if its body has swallowed a statement's failure", async (t) => {
    const { transaction } = await behindProxy(t, "pg");
    const body = (query) => query(INSERT, [1]).then(() => query("nonsense").catch(() => {}));
    await assert.rejects(transaction(body, None), /rolled back/);
    assert.equal(await takeEntries(), 0);
  });

  testFailures("of pg.js", 4000, async (t) => {
    const { transaction, ...rest } = await behindProxy(t, "pg");
    t.after(async () => assert.equal(await takeEntries(), 2));
    const works = () =>
      transaction(
        transfer(() => {}),
        None,
      );
    return { ...rest, start: (token) => transaction(asleep, token), works };
  });

  test("rejects, and sends no more, if its body has ended it", async (t) => {
    const { transaction } = await behindProxy(t, "pg");
    await assert.rejects(
      transaction(
        transfer((query) => query("rollback")),
        None,
      ),
      /is over/,
    );
    assert.equal(await takeEntries(), 0);
  });
});
