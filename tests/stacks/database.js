// Starts PostgreSQL and PgBouncer on loopback, for the length of a test file.

import { chownSync, existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import pg from "pg";
import { freePort } from "queue-example/redis.js";
import { temporaryFolder, until } from "./support.js";

/** Debian keeps the server's programs off the PATH. */
const DEBIAN = "/usr/lib/postgresql";
const program = (name) =>
  existsSync(DEBIAN) ? join(DEBIAN, readdirSync(DEBIAN).at(-1), "bin", name) : name;

export async function startDatabase() {
  const options = { cwd: temporaryFolder() };
  if (process.getuid?.() === 0) {
    // Both refuse to run as root.
    options.uid = Number((await execa("id", ["-u", "postgres"])).stdout);
    options.gid = Number((await execa("id", ["-g", "postgres"])).stdout);
    chownSync(options.cwd, options.uid, options.gid);
  }
  await execa(program("initdb"), ["-D", "data", "-U", "test", "-A", "trust", "--no-sync"], options);
  const [port, bouncerPort] = [await freePort(), await freePort()];
  writeFileSync(
    join(options.cwd, "bouncer.ini"),
    `[databases]\npostgres = host=127.0.0.1 port=${port} user=test\n[pgbouncer]
listen_addr = 127.0.0.1\nlisten_port = ${bouncerPort}\nunix_socket_dir =
auth_type = any\npool_mode = transaction\n`,
  );
  const quietly = { ...options, reject: false, stdio: "ignore" };
  const args = ["-D", "data", "-h", "127.0.0.1", "-p", `${port}`, "-k", "", "-F"];
  const server = execa(program("postgres"), args, quietly);
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const bouncer = execa("pgbouncer", ["bouncer.ini"], { ...quietly, env });
  Object.assign(process.env, { PGHOST: "127.0.0.1", PGUSER: "test", PGDATABASE: "postgres" });
  const observer = new pg.Pool({ port, max: 1 });
  await until(() => observer.query("select 1").catch(() => false));
  const SLEEPERS = "from pg_stat_activity where state = 'active' and query like 'select pg_sleep%'";
  return {
    port,
    bouncerPort,
    observer,
    sleepers: async () => (await observer.query(`select 1 ${SLEEPERS}`)).rowCount,
    /** As a restart of the server does. */
    terminateSleepers: () => observer.query(`select pg_terminate_backend(pid, 5000) ${SLEEPERS}`),
    async stop() {
      await observer.end();
      bouncer.kill("SIGKILL");
      server.kill("SIGINT");
      await Promise.all([server, bouncer]);
    },
  };
}
