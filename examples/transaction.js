// A transaction that is always either committed or rolled back, wherever a cancellation lands.
// For PostgreSQL, pg.js has a complete one. Needs Node 20.

import { CancellablePromise, withTimeout } from "cancelkit";

/** How long the database gets to finish and roll back. Then `database.destroy()` hangs up on it. */
const GRACE = 2000;

/**
 * Runs `body(transaction, token)` and commits. A commit that has begun cannot be called back, so a
 * cancelled promise may still have committed. Before the promise settles, `onEnd` is told
 * "committed", "rolled back" or, if the database did not say which, "unknown".
 */
export function inTransaction(database, body, onEnd) {
  const begun = database.begin();
  let statements;
  let commit;

  async function end(token) {
    // Cancelling stops the wait for these promises, but the database is still busy with them.
    const [opened, , committed] = await Promise.allSettled([begun, statements, commit]);
    token.throwIfCancellationRequested();
    if (opened.status === "rejected") return undefined;
    if (commit && committed.status === "fulfilled") return "committed";
    await opened.value.rollback();
    return "rolled back";
  }

  return CancellablePromise.from(begun)
    .then((transaction) =>
      CancellablePromise.run((token) => (statements = body(transaction, token))).then((result) => {
        commit = transaction.commit();
        return commit.then(() => result);
      }),
    )
    .finally(async () => {
      const outcome = await withTimeout(GRACE, end).catch(() => {
        database.destroy?.();
        return "unknown";
      });
      if (outcome) onEnd(outcome);
    });
}
