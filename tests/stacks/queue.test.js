import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { createInterface } from "node:readline";
import { after, before, test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { Queue } from "bullmq";
import { execa, execaNode } from "execa";
import { Redis } from "ioredis";
import { cancelJob } from "queue-example/cancellable.js";
import { freePort, startRedis } from "queue-example/redis.js";
import { installed, until } from "./support.js";

let server, redis;
before(async () => (redis = new Redis((server = await startRedis()).url)));
after(() => (redis?.disconnect(), server?.stop()));

let queuesMade = 0;
function setUp(t) {
  const queue = new Queue(`queue-${++queuesMade}`, { connection: redis });
  const log = [];
  const reaches = (job, state) => until(async () => (await job.getState()) === state);
  return {
    log,
    reaches,
    add: (name, ms = 600_000) => queue.add(name, { ms }, { attempts: 3 }),
    cancel: (job) => cancelJob(redis, queue.name, job.id, "Stop"),
    logs: (line) => until(() => log.includes(line)),
    reload: (job) => queue.getJob(job.id),
    async failsOnce(job) {
      await reaches(job, "failed");
      const { failedReason, attemptsMade } = await queue.getJob(job.id);
      assert.deepEqual([failedReason, attemptsMade], ["Stop", 1]);
    },
    startWorker(name, url = server.url) {
      const worker = execaNode(installed("queue-example/worker.js"), [url, queue.name], {
        reject: false,
        ipc: false,
      });
      createInterface(worker.stdout).on("line", (line) => log.push(`${name} ${line}`));
      t.after(() => worker.kill("SIGKILL"));
      return worker;
    },
  };
}

test("a running job is cancelled on either of two workers, and leaves the other alone", async (t) => {
  const { add, cancel, failsOnce, log, logs, startWorker } = setUp(t);
  const jobs = {};
  for (const name of ["A", "B"]) {
    startWorker(name);
    jobs[name] = await add("job");
    await logs(`${name} started job`);
  }
  for (const name of ["B", "A"]) {
    assert.equal(await jobs[name].getState(), "active");
    await cancel(jobs[name]);
    await failsOnce(jobs[name]);
    await logs(`${name} cleaned up job`);
  }
  assert.equal(log.length, 4);
});

test("a waiting job never starts", async (t) => {
  const { add, cancel, failsOnce, log, logs, startWorker } = setUp(t);
  const job = await add("unwanted");
  await cancel(job);
  await add("wanted", 0);
  startWorker("A");
  await failsOnce(job);
  await logs("A cleaned up wanted");
  assert.deepEqual(log, ["A started wanted", "A cleaned up wanted"]);
});

test("a job that is just being picked up is cancelled, wherever that lands", async (t) => {
  const { add, cancel, failsOnce, log, logs, startWorker } = setUp(t);
  for (const name of ["A", "B"]) startWorker(name);
  for (let round = 0; round < 100; round++) {
    const job = await add(`job ${round}`);
    if (round % 5 > 0) await setTimeout(round % 5);
    await cancel(job);
    await failsOnce(job);
  }
  const started = log.filter((line) => line.includes("started"));
  for (const line of started) await logs(line.replace("started", "cleaned up"));
  assert(started.length > 0 && started.length < 100, `${started.length} of 100 had started`);
});

test("a worker that was disconnected at the time still hears", async (t) => {
  const { add, cancel, failsOnce, logs, startWorker } = setUp(t);
  const sockets = new Set();
  const proxy = createServer((near) => {
    const far = connect(new URL(server.url).port, "127.0.0.1");
    for (const socket of [near, far]) sockets.add(socket.on("error", () => {}));
    near.pipe(far).pipe(near);
  });
  const cut = () => (proxy.close(), sockets.forEach((socket) => socket.destroy()));
  t.after(cut);
  const port = await freePort();
  await once(proxy.listen(port, "127.0.0.1"), "listening");
  startWorker("A", `redis://127.0.0.1:${port}`);
  const job = await add("job");
  await logs("A started job");
  cut();
  await cancel(job);
  await setTimeout(300);
  assert.equal(await job.getState(), "active");
  proxy.listen(port, "127.0.0.1");
  await failsOnce(job);
  await logs("A cleaned up job");
});

test("a worker that shuts down puts its job back, at no cost in attempts", async (t) => {
  const { add, log, logs, reaches, reload, startWorker } = setUp(t);
  const [worker, job] = [startWorker("A"), await add("job")];
  await logs("A started job");
  worker.kill("SIGTERM");
  const { exitCode, stderr } = await worker;
  assert.deepEqual([exitCode, stderr, log], [0, "", ["A started job", "A cleaned up job"]]);
  await reaches(job, "waiting");
  assert.equal((await reload(job)).attemptsMade, 0);
  startWorker("B");
  await logs("B started job");
});

const demo = (env) =>
  execa(process.execPath, [installed("queue-example/demo.js")], {
    env: { REDIS_URL: "", ...env },
    reject: false,
    timeout: 60_000,
  });

test("the demonstration runs by itself", async () => {
  const { exitCode, stdout, stderr } = await demo();
  assert.deepEqual([exitCode, stderr], [0, ""]);
  assert.match(
    stdout,
    /first is failed: The user[^]*third is failed: No longer[^]*second is waiting$/,
  );
});

test("it says plainly if Redis is missing, or does not answer", async () => {
  for (const [env, message] of [
    [{ PATH: "" }, /^Redis is missing\..*$/],
    [{ REDIS_URL: `redis://127.0.0.1:${await freePort()}` }, /^No Redis answers at REDIS_URL\..*$/],
  ]) {
    const { exitCode, stderr } = await demo(env);
    assert.equal(exitCode, 1);
    assert.match(stderr, message);
  }
});
