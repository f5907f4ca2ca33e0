// BullMQ jobs that any process can cancel, wherever they are in their life.

import { UnrecoverableError, WaitingError, Worker } from "bullmq";
import { CancellationTokenSource, isCancellationOf } from "cancelkit";
/** @import { CancellationToken } from "cancelkit" */

/** In seconds. It has to outlast the longest time that a job can wait in the queue. */
const MARK_LIFETIME = 7 * 24 * 3600;

const channelOf = (queueName) => `cancelled:${queueName}`;
const markOf = (queueName, jobId) => `cancelled:${queueName}:${jobId}`;

/** The mark is the truth. The message only tells the workers to look at it now. */
export async function cancelJob(redis, queueName, jobId, reason) {
  await redis.set(markOf(queueName, jobId), reason, "EX", MARK_LIFETIME);
  await redis.publish(channelOf(queueName), jobId);
}

/**
 * Runs `handle(job, token)` for each job until `stopping` is cancelled, and then puts the unfinished
 * ones back. `redis` is an ioredis client with `maxRetriesPerRequest: null`.
 */
export async function work(redis, queueName, handle, /** @type {CancellationToken} */ stopping) {
  const running = new Map();

  async function lookAtMark(jobId) {
    if (!running.has(jobId)) return;
    const reason = await redis.get(markOf(queueName, jobId));
    if (reason !== null) running.get(jobId)?.cancel(reason);
  }

  // Messages are lost while it is disconnected, so after each connection every mark is looked at.
  const subscriber = redis.duplicate({ autoResubscribe: false }).on("error", report);
  subscriber.on("message", (_channel, jobId) => lookAtMark(jobId).catch(report));
  subscriber.on("ready", () =>
    subscriber
      .subscribe(channelOf(queueName))
      .then(() => Promise.all([...running.keys()].map(lookAtMark)))
      .catch(report),
  );

  async function run(job, lock) {
    const source = CancellationTokenSource.createLinkedTokenSource(stopping);
    // Listed before the mark is read, so that a cancellation cannot fall between the two.
    running.set(job.id, source);
    try {
      await source.token.racePromise(lookAtMark(job.id));
      return await handle(job, source.token);
    } catch (error) {
      if (!source.isCancellationRequested) throw error;
      if (!isCancellationOf(error, source.token) || error.suppressed) report(error);
      if (source.token.reason !== stopping.reason)
        throw new UnrecoverableError(source.token.reason);
      await job.moveToWait(lock);
      throw new WaitingError();
    } finally {
      running.delete(job.id);
      source.dispose();
    }
  }

  const worker = new Worker(queueName, run, { connection: redis }).on("error", report);
  await new Promise((resolve) => stopping.onCancellationRequested(() => resolve(worker.close())));
  subscriber.disconnect();
}

function report(error) {
  console.error(error.message);
}
