// Starts PostgreSQL and PgBouncer on loopback, for the length of a test file.

import { chownSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import pg from "pg";
import { freePort } from "queue-example/redis.js";
import { temporaryFolder, until } from "./support.js";

/** Debian keeps the server's programs off the PATH. */
const DEBIAN = "/usr/lib/postgresql";
const program = (name) =>
  existsSync(DEBIAN) ? join(DEBIAN, readdirSync(DEBIAN).at(-1), "bin", name) : name;

/** Makes a locale in which the server's messages are German, and gives the folder for LOCPATH. */
async function makeGermanLocale(options) {
  await execa("mkdir", ["locales"], options);
  await execa("localedef", ["-i", "de_DE", "-f", "UTF-8", "locales/de_DE.UTF-8"], options);
  return join(options.cwd, "locales");
}

/** Makes a certificate for 127.0.0.1, which both servers use with clients that ask for TLS. */
async function makeCertificate(options) {
  const request = `req -x509 -nodes -newkey rsa:2048 -subj /CN=test -addext subjectAltName=IP:127.0.0.1
    -keyout data/server.key -out data/server.crt`;
  await execa("openssl", request.split(/\s+/), options);
  const read = (name) => readFileSync(join(options.cwd, "data", name));
  return { key: read("server.key"), cert: read("server.crt") };
}

export async function startDatabase() {
  const options = { cwd: temporaryFolder() };
  if (process.getuid?.() === 0) {
    // Both refuse to run as root.
    options.uid = Number((await execa("id", ["-u", "postgres"])).stdout);
    options.gid = Number((await execa("id", ["-g", "postgres"])).stdout);
    chownSync(options.cwd, options.uid, options.gid);
  }
  await execa(
    program("initdb"),
    ["-D", "data", "-U", "test", "-A", "trust", "--no-sync", "--no-locale", "-E", "UTF8"],
    options,
  );
  const [tls, LOCPATH] = [await makeCertificate(options), await makeGermanLocale(options)];
  const [port, bouncerPort] = [await freePort(), await freePort()];
  writeFileSync(
    join(options.cwd, "bouncer.ini"),
    `[databases]\npostgres = host=127.0.0.1 port=${port} user=test\n[pgbouncer]
listen_addr = 127.0.0.1\nlisten_port = ${bouncerPort}\nunix_socket_dir =
auth_type = any\npool_mode = transaction\nclient_tls_sslmode = allow
client_tls_key_file = data/server.key\nclient_tls_cert_file = data/server.crt\n`,
  );
  const quietly = { ...options, reject: false, stdio: "ignore" };
  const args = ["-D", "data", "-h", "127.0.0.1", "-p", `${port}`, "-k", "", "-F", "-l"];
  const server = execa(program("postgres"), args, { ...quietly, env: { LOCPATH } });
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
    tls,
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
