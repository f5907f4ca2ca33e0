// BullMQ jobs that any process can cancel, wherever they are in their life.
// Needs Node 20, BullMQ 6 and ioredis 6.

import { UnrecoverableError, WaitingError, Worker } from "bullmq";
import { CancellationTokenSource, isCancellationOf, poll, withTimeout } from "cancelkit";
/** @import { CancellationToken } from "cancelkit" */

/** How long a cancelled job gets to clean up, and how long Redis gets to answer. */
const [CLEANUP, PATIENCE] = [3000, 2000];

// The mark is a field of the job, so it goes when the job does. The message only saves time.
const MARK = `
  if redis.call("EXISTS", KEYS[1]) == 0 or redis.call("HEXISTS", KEYS[1], "finishedOn") == 1 then
    return 0
  end
  redis.call("HSET", KEYS[1], "cancelled", ARGV[1])
  redis.call("PUBLISH", ARGV[2], ARGV[3])
  return 1`;

/**
 * Says whether there was an unfinished job to cancel. If Redis does not answer it rejects, and the
 * cancellation may still arrive. Pass `prefix` if the queue has one.
 */
export async function cancelJob(redis, queueName, jobId, reason, { prefix = "bull" } = {}) {
  const base = `${prefix}:${queueName}`;
  const marked = redis.eval(MARK, 1, `${base}:${jobId}`, reason, `${base}:cancelled`, jobId);
  return (await withTimeout(PATIENCE, marked)) === 1;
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
    const source = running.get(jobId);
    const reason = source ? await redis.hget(`${base}:${jobId}`, "cancelled") : null;
    if (reason !== null) source.cancel(reason);
  }
  const lookAtAll = () => Promise.all([...running.keys()].map(lookAtMark)).catch(report);
  /** Once a job has finished, its mark must not cancel a `job.retry()`. */
  function clearMark(job) {
    if (job?.finishedOn) redis.hdel(`${base}:${job.id}`, "cancelled").catch(report);
  }

  async function run(job, lock) {
    const source = CancellationTokenSource.createLinkedTokenSource(stopping);
    const tooLate = new CancellationTokenSource();
    source.token.onCancellationRequested(() => tooLate.cancelAfter(CLEANUP, "A job did not stop"));
    // Listed before the mark is read, so that a cancellation cannot fall between the two.
    running.set(job.id, source);
    try {
      await source.token.racePromise(lookAtMark(job.id));
      return await tooLate.token.racePromise(handle(job, source.token));
    } catch (error) {
      if (!source.isCancellationRequested) throw error;
      if (!isCancellationOf(error, source.token) || error.suppressed) report(error);
      if (!stopping.isCancellationRequested) throw new UnrecoverableError(source.token.reason);
      await job.moveToWait(lock);
      throw new WaitingError();
    } finally {
      if (running.get(job.id) === source) running.delete(job.id);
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
  console.error(error.message);
}
