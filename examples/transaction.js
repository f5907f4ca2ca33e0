// A transaction that is always either committed or rolled back, wherever a cancellation lands.

import { CancellablePromise } from "cancelkit";

/**
 * Runs `body(transaction, token)` and commits. A commit that has begun cannot be called back, so a
 * cancelled promise may still have committed: `onEnd` is told which, before the promise settles.
 */
export function inTransaction(database, body, onEnd) {
  const begun = database.begin();
  let statements;
  let commit;
  return CancellablePromise.from(begun)
    .then((transaction) =>
      CancellablePromise.run((token) => (statements = body(transaction, token))).then((result) => {
        commit = transaction.commit();
        return commit.then(() => result);
      }),
    )
    .finally(async () => {
      // Cancelling lets go of these promises, but the database is still busy with them.
      const [opened, , committed] = await Promise.allSettled([begun, statements, commit]);
      if (opened.status === "rejected") return;
      if (commit && committed.status === "fulfilled") return onEnd("committed");
      await opened.value.rollback();
      onEnd("rolled back");
    });
}
