import assert from "node:assert/strict";
import { chownSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { CancellationToken, inspectToken, isCancellationOf } from "cancelkit";
import { fromHttpResponse } from "cancelkit/node";
import { execa } from "execa";
import pg from "pg";
import { freePort } from "queue-example/redis.js";
import { request, serve, temporaryFolder, until } from "./support.js";

/** Debian keeps the server's programs off the PATH. */
const DEBIAN = "/usr/lib/postgresql";
const program = (name) =>
  existsSync(DEBIAN) ? join(DEBIAN, readdirSync(DEBIAN).at(-1), "bin", name) : name;

let server, observer;
before(async () => {
  const options = { cwd: temporaryFolder() };
  if (process.getuid?.() === 0) {
    // PostgreSQL refuses to run as root.
    for (const [key, flag] of [
      ["uid", "-u"],
      ["gid", "-g"],
    ]) {
      options[key] = Number((await execa("id", [flag, "postgres"])).stdout);
    }
    chownSync(options.cwd, options.uid, options.gid);
  }
  await execa(program("initdb"), ["-D", "data", "-U", "test", "-A", "trust", "--no-sync"], options);
  const port = String(await freePort());
  const args = ["-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"];
  server = execa(program("postgres"), args, { ...options, reject: false, stdio: "ignore" });
  Object.assign(process.env, {
    PGHOST: "127.0.0.1",
    PGPORT: port,
    PGUSER: "test",
    PGDATABASE: "postgres",
  });
  observer = new pg.Pool({ max: 1 });
  await until(() => observer.query("select 1").catch(() => false));
});
after(async () => {
  await observer?.end();
  server?.kill("SIGTERM"); // It then waits for the clients to leave.
  await server;
});

async function sleepers() {
  const text =
    "select 1 from pg_stat_activity where state = 'active' and query like 'select pg_sleep%'";
  return (await observer.query(text)).rowCount;
}

const drivers = {
  async pg() {
    const { pool, canceller, query } = await import("recipes/pg.js");
    return {
      sleep: (seconds, token) =>
        query("select pg_sleep($1), pg_backend_pid() as pid", [seconds], token),
      end: () => Promise.all([pool.end(), canceller.end()]),
    };
  },
  async postgres() {
    const { sql, run } = await import("recipes/postgres.js");
    return {
      sleep: (seconds, token) =>
        run(sql`select pg_sleep(${seconds}), pg_backend_pid() as pid`, token),
      end: () => sql.end(),
    };
  },
};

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
