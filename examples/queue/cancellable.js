// BullMQ jobs that any process can cancel, wherever they are in their life.
// Needs Node 20, BullMQ 6.7 and ioredis 6. It uses BullMQ's keys and one of its scripts, so test it
// when you upgrade BullMQ. It has not been tried on a Redis cluster.
//
// Limits: a scheduler's job loses its mark at the next `upsertJobScheduler`. `waitUntilFinished` does not
// hear of a job that is removed, so give it a timeout. A job in the middle of a flow stays in
// "waiting-children" once its children have failed, until you remove it.

import { UnrecoverableError, WaitingError, Worker } from "bullmq";
import { removeJob } from "bullmq/dist/cjs/scripts/index.js";
import { CancellationTokenSource, failuresOf, poll, withTimeout } from "cancelkit";
/** @import { CancellationToken } from "cancelkit" */

/** How long a cancelled job gets to clean up, and how long Redis gets to answer. */
const [CLEANUP, PATIENCE] = [3000, 2000];

// One step, so that no other job can take the id halfway. The first three arguments are removeJob's.
// The mark is a field of the job, so it goes when the job does. The message only saves time.
const CANCEL = `
  local function remove() ${removeJob.content} end
  local id, base, addedAt, reason = ARGV[1], ARGV[3], ARGV[4], ARGV[5]
  local function markChildren(key)
    for _, child in ipairs(redis.call("SMEMBERS", key .. ":dependencies")) do
      local exists, isOver = unpack(redis.call("HMGET", child, "timestamp", "finishedOn"))
      local childBase, childId = string.match(child, "^(.*:)(.*)$")
      if exists and not isOver then
        redis.call("HSET", child, "cancelled", reason)
        redis.call("PUBLISH", childBase .. "cancelled", childId)
        markChildren(child)
      end
    end
  end
  local timestamp, finishedOn, parent =
    unpack(redis.call("HMGET", KEYS[1], "timestamp", "finishedOn", "parentKey"))
  if timestamp ~= addedAt or finishedOn then return false end
  markChildren(KEYS[1])
  -- A flow would take a child's removal for its success.
  if not parent and remove() == 1 then return "removed" end
  redis.call("HSET", KEYS[1], "cancelled", reason)
  redis.call("PUBLISH", base .. "cancelled", id)
  return "marked"`;

/**
 * Cancels the job that has this id now, and marks its unfinished children. Pass `prefix` if the queue
 * has one. It gives:
 * - "removed" if the job was waiting, delayed or to be retried. Its id is free again.
 * - "marked" if it is running, or belongs to a flow or a scheduler. It will fail, unless it finishes
 *   first. BullMQ ignores a new job with its id until it has been removed.
 * - false if there is no such job, or it has finished.
 *
 * If Redis does not answer it rejects, and the cancellation may still arrive.
 */
export async function cancelJob(redis, queueName, jobId, reason, { prefix = "bull" } = {}) {
  const base = `${prefix}:${queueName}:`;
  // The time at which it was added tells it from a later job, should the script arrive late.
  const addedAt = await withTimeout(PATIENCE, redis.hget(base + jobId, "timestamp"));
  const [keys, args] = [
    [base + jobId, `${base}repeat`],
    [jobId, 0, base, addedAt, reason],
  ];
  return (await withTimeout(PATIENCE, redis.eval(CANCEL, keys.length, ...keys, ...args))) ?? false;
}

/**
 * Runs `handle(job, token)` for each job until `stopping` is cancelled, and then puts the unfinished
 * ones back. `redis` is an ioredis client with `maxRetriesPerRequest: null`, and `options` are those
 * of BullMQ's `Worker`.
 */
export async function work(
  redis,
  queueName,
  handle,
  /** @type {CancellationToken} */ stopping,
  options = {},
) {
  const base = `${options.prefix ?? "bull"}:${queueName}`;
  const running = new Map();

  async function lookAtMark(jobId) {
    if (!running.has(jobId)) return;
    const { job, source } = running.get(jobId);
    const [addedAt, reason] = await redis.hmget(`${base}:${jobId}`, "timestamp", "cancelled");
    // A worker that has lost its lock may still be running a job that counts as waiting.
    if (Number(addedAt) !== job.timestamp) source.cancel("The job was removed");
    else if (reason !== null) source.cancel(reason);
  }
  const lookAtAll = () => Promise.all([...running.keys()].map(lookAtMark)).catch(report);
  /** Once a job has finished, its mark must not cancel a `job.retry()`. */
  function clearMark(job) {
    if (job?.finishedOn) redis.hdel(`${base}:${job.id}`, "cancelled").catch(report);
  }

  async function run(job, lock) {
    // Not linked, so that the job is plainly cancelled also if `stopping` has timed out.
    const source = new CancellationTokenSource();
    const unregister = stopping.onCancellationRequested(() =>
      source.cancel("The worker is stopping"),
    );
    const tooLate = new CancellationTokenSource();
    source.token.onCancellationRequested(() => tooLate.cancelAfter(CLEANUP, "A job did not stop"));
    // Listed before the mark is read, so that a cancellation cannot fall between the two.
    running.set(job.id, { job, source });
    try {
      await source.token.racePromise(lookAtMark(job.id));
      return await tooLate.token.racePromise(handle(job, source.token));
    } catch (error) {
      if (!source.isCancellationRequested) throw error;
      const failures = failuresOf(error, source.token);
      const final = failures.find((failure) => failure instanceof UnrecoverableError);
      if (final) throw final;
      for (const failure of failures) report(failure);
      if (!stopping.isCancellationRequested) throw new UnrecoverableError(source.token.reason);
      await job.moveToWait(lock);
      throw new WaitingError();
    } finally {
      if (running.get(job.id)?.source === source) running.delete(job.id);
      unregister();
      source.dispose();
    }
  }

  const worker = new Worker(queueName, run, { ...options, connection: redis });
  worker.on("error", report).on("completed", clearMark).on("failed", clearMark);
  const subscriber = redis.duplicate({ autoResubscribe: false, lazyConnect: false });
  subscriber.on("error", report).on("message", (_channel, id) => lookAtMark(id).catch(report));
  subscriber.on("ready", () => subscriber.subscribe(`${base}:cancelled`).then(lookAtAll, report));
  try {
    // Until it is stopped, it looks for marks whose messages were lost.
    const look = (token) => token.racePromise(lookAtAll);
    await poll(look, { interval: 2000, until: () => false }, stopping);
  } catch {
    // BullMQ's check for stalled jobs finds those that cannot be put back now.
    await withTimeout(CLEANUP + PATIENCE, worker.pause()).catch(report);
    await withTimeout(PATIENCE, worker.close(true)).catch(report);
    subscriber.disconnect();
  }
}

function report(error) {
  console.error(error?.message ?? error);
}
