import assert from "node:assert/strict";
import { createInterface } from "node:readline";
import { after, before, test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { FlowProducer, Queue, UnrecoverableError, Worker } from "bullmq";
import { CancellationToken, delay, runWithTimeout, TimeoutError, withTimeout } from "cancelkit";
import { execa, execaNode } from "execa";
import { Redis } from "ioredis";
import { cancelJob, work } from "queue-example/cancellable.js";
import { freePort, startRedis } from "queue-example/redis.js";
import { FAILURES, proxyOf, SCENES, SLACK } from "./failing.js";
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
    queue,
    log,
    reaches,
    add: (name, ms = 600_000, options) => queue.add(name, { ms }, { attempts: 3, ...options }),
    cancel: (job) => cancelJob(redis, queue.name, job.id, "Stop"),
    logs: (line) => until(() => log.includes(line)),
    reload: (job) => queue.getJob(job.id),
    async failsOnce(job) {
      await reaches(job, "failed");
      const { failedReason, attemptsMade } = await queue.getJob(job.id);
      assert.deepEqual([failedReason, attemptsMade], ["Stop", 1]);
    },
    startWorker(name, url = server.url, ...rest) {
      const worker = execaNode(installed("queue-example/worker.js"), [url, queue.name, ...rest], {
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

for (const [state, prepare] of Object.entries({
  waiting: (add) => add({}),
  prioritized: (add) => add({ priority: 5 }),
  delayed: (add) => add({ delay: 600_000 }),
  "waiting in a paused queue": (add, queue) => queue.pause().then(() => add({})),
  async "waiting to be retried"(add, queue) {
    const job = await add({ backoff: 600_000 });
    const worker = new Worker(queue.name, null, { connection: { url: server.url } });
    await (await worker.getNextJob("lock")).moveToFailed(new Error("Once"), "lock");
    await worker.close();
    assert.equal(await job.getState(), "delayed");
    return job;
  },
})) {
  test(`a job that is ${state} never starts, and the next with its id runs`, async (t) => {
    const { add, cancel, log, logs, queue, startWorker } = setUp(t);
    const job = await prepare(
      (options) => add("unwanted", 0, { jobId: "again", ...options }),
      queue,
    );
    assert.equal(await cancel(job), "removed");
    await add("wanted", 0, { jobId: "again" });
    await queue.resume();
    startWorker("A");
    await logs("A cleaned up wanted");
    assert.deepEqual(log, ["A started wanted", "A cleaned up wanted"]);
    await until(async () => (await queue.getCompletedCount()) === 1);
    assert.equal(await queue.count(), 0);
  });
}

test("a cancellation that arrives late leaves the next job with that id alone", async (t) => {
  const { add, cancel, queue } = setUp(t);
  const job = await add("old", 0, { jobId: "again" });
  const slow = {
    hget: (...args) => redis.hget(...args),
    async eval(...args) {
      await Promise.all([cancel(job), setTimeout(2)]);
      await add("new", 0, { jobId: "again" });
      return redis.eval(...args);
    },
  };
  assert.equal(await cancelJob(slow, queue.name, "again", "Stop"), false);
  assert.deepEqual(await redis.hmget(queue.toKey("again"), "name", "cancelled"), ["new", null]);
});

test("a job that BullMQ cannot remove is marked, and fails without starting", async (t) => {
  const { cancel, failsOnce, log, queue, startWorker } = setUp(t);
  const node = (name, children) => ({ name, queueName: queue.name, children });
  const flow = await new FlowProducer({ connection: redis }).add(node("parent", [node("child")]));
  const scheduled = await queue.upsertJobScheduler("hourly", { every: 3_600_000 });
  const jobs = [flow.children[0].job, scheduled];
  assert.deepEqual(await Promise.all(jobs.map(cancel)), ["marked", "marked"]);
  startWorker("A");
  await Promise.all(jobs.map(failsOnce));
  assert.deepEqual([log, await flow.job.getState()], [[], "waiting-children"]);
  assert.equal(await queue.getDelayedCount(), 1, "The scheduler goes on");
});

test("cancelling a flow's root stops the child that runs, and no other starts", async (t) => {
  const { cancel, failsOnce, log, logs, queue, startWorker } = setUp(t);
  const node = (name, children) => ({
    name,
    queueName: queue.name,
    data: { ms: 600_000 },
    children,
  });
  const tree = node("root", [node("first"), node("middle", [node("leaf")])]);
  const { job, children } = await new FlowProducer({ connection: redis }).add(tree);
  startWorker("A");
  await logs("A started first");
  assert.equal(await cancel(job), "removed");
  await Promise.all([children[0].job, children[1].children[0].job].map(failsOnce));
  await logs("A cleaned up first");
  assert.deepEqual(log, ["A started first", "A cleaned up first"]);
});

test("a job that gives up for good during a shutdown fails, also inside a helper", async (t) => {
  const { add, queue } = setUp(t);
  const { token, cancel } = CancellationToken.create();
  const client = new Redis(server.url, { maxRetriesPerRequest: null });
  t.after(() => client.disconnect());
  let started = 0;
  const giveUp = (own) => (
    started++,
    delay(Infinity, own).catch(() => Promise.reject(new UnrecoverableError("Half done")))
  );
  const handle = (job, own) =>
    job.name === "bare" ? giveUp(own) : runWithTimeout(60_000, giveUp, own);
  const working = work(client, queue.name, handle, token, { concurrency: 2 });
  await Promise.all([add("bare"), add("wrapped")]);
  await until(() => started === 2);
  cancel();
  await working;
  assert.deepEqual(
    (await queue.getFailed()).map((job) => job.failedReason),
    ["Half done", "Half done"],
  );
});

test("a worker that has lost its lock stops the job that was removed", async (t) => {
  const { add, cancel, logs, queue, startWorker } = setUp(t);
  const job = await add("job");
  startWorker("A");
  await logs("A started job");
  await redis.del(queue.toKey(`${job.id}:lock`));
  assert.equal(await cancel(job), "removed");
  await logs("A cleaned up job");
});

test("a job that is just being picked up is cancelled, wherever that lands", async (t) => {
  const { add, cancel, failsOnce, log, logs, reload, startWorker } = setUp(t);
  for (const name of ["A", "B"]) startWorker(name);
  await add("warm-up", 0);
  await until(() => log.length === 2);
  log.length = 0;
  for (let round = 0; round < 100; round++) {
    const job = await add(`job ${round}`);
    if (round % 5 > 0) await setTimeout(round % 5);
    if ((await cancel(job)) === "marked") await failsOnce(job);
    else assert.equal(await reload(job), undefined);
  }
  const started = log.filter((line) => line.includes("started"));
  for (const line of started) await logs(line.replace("started", "cleaned up"));
  assert(started.length > 0 && started.length < 100, `${started.length} of 100 had started`);
});

for (const how of FAILURES) {
  test(`a worker whose connections met ${how} at the time still hears, and works on`, async (t) => {
    const { add, cancel, failsOnce, logs, reaches, startWorker } = setUp(t);
    const proxy = await proxyOf(t, server.url);
    startWorker("A", `redis://127.0.0.1:${proxy.port}`);
    const job = await add("job");
    await logs("A started job");
    proxy.fail(how);
    await cancel(job);
    await setTimeout(300);
    assert.equal(await job.getState(), "active");
    await proxy.recover();
    await failsOnce(job);
    await logs("A cleaned up job");
    await reaches(await add("next", 0), "completed");
  });

  test(`cancelJob gives up on ${how}, and works again`, async (t) => {
    const { add, queue } = setUp(t);
    const [proxy, job] = [await proxyOf(t, server.url), await add("job")];
    const client = new Redis(proxy.port, "127.0.0.1", { maxRetriesPerRequest: null });
    t.after(() => client.disconnect());
    await client.on("error", () => {}).ping();
    proxy.fail(how);
    await assert.rejects(cancelJob(client, queue.name, job.id, "Stop"), TimeoutError);
    await proxy.recover();
    await until(() => cancelJob(client, queue.name, job.id, "Stop").catch(() => false));
  });
}

for (const [scene, play] of SCENES) {
  test(`a busy worker exits in time: ${scene}`, async (t) => {
    const { add, log, logs, startWorker } = setUp(t);
    const proxy = await proxyOf(t, server.url);
    const worker = startWorker("A", `redis://127.0.0.1:${proxy.port}`);
    await add("job");
    await logs("A started job");
    await play(proxy, () => process.kill(worker.pid, "SIGTERM"));
    const { exitCode } = await withTimeout(7000 + SLACK, worker);
    assert.deepEqual([exitCode, log.at(-1)], [0, "A cleaned up job"]);
  });
}

test("a cancellation does not outlive its job: a retry runs, and so does a new job of that id", async (t) => {
  const { add, cancel, failsOnce, logs, reaches, startWorker } = setUp(t);
  startWorker("A");
  const job = await add("a", 600_000, { jobId: "again" });
  await logs("A started a");
  assert.equal(await cancel(job), "marked");
  await failsOnce(job);
  assert.equal(await cancel(job), false);
  await job.updateData({ ms: 0 });
  await until(async () => !(await redis.hexists(job.toKey(job.id), "cancelled")));
  await job.retry();
  await reaches(job, "completed");
  await job.remove();
  assert.equal(await cancel(job), false);
  await reaches(await add("b", 0, { jobId: "again" }), "completed");
});

test("it takes the worker's options and a lazy client, and gives up on a job that does not stop", async (t) => {
  const logged = t.mock.method(console, "error", () => {});
  const [options, started] = [{ prefix: "other", concurrency: 2 }, []];
  const queue = new Queue("lazy", { connection: redis, prefix: "other" });
  const lazy = new Redis(server.url, { lazyConnect: true, maxRetriesPerRequest: null });
  const { token, cancel } = CancellationToken.create();
  const handle = (job, own) => (
    started.push(own),
    delay(Infinity, job.name === "deaf" ? null : own)
  );
  const working = work(lazy, "lazy", handle, token, options);
  t.after(() => (cancel(), working.finally(() => lazy.disconnect())));
  const jobs = [await queue.add("deaf", {}), await queue.add("heeding", {})];
  await until(
    async () => started.length === 2 && (await redis.pubsub("CHANNELS", "other:*")).length,
  );
  for (const { id } of jobs) await cancelJob(redis, "lazy", id, "Stop", options);
  await until(async () => (await queue.getFailedCount()) === 2);
  assert.deepEqual(logged.mock.calls[0].arguments, ["A job did not stop"]);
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
  assert.match(stdout, /third is removed[^]*first is failed: The user[^]*second is waiting$/);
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
