// A body that a helper returned, after a forced collection. It uses nothing but the web platform.

/** Each helper, as a function that runs `task` with `token` and gives the task's result. */
export function helpersOf(kit) {
  const first = ([value]) => value;
  const timed = (task) => (token) => kit.runWithTimeout(9000, task, token);
  const helpers = {
    runWithTimeout: (task, token) => kit.runWithTimeout(9000, task, token),
    withTimeout: (task, token) => kit.withTimeout(9000, task, token),
    runAll: (task, token) => kit.runAll([task], token).then(first),
    runAllSettled: async (task, token) => first(await kit.runAllSettled([task], token)).value,
    runRace: (task, token) => kit.runRace([task, (own) => kit.delay(9000, own)], token),
    runAny: (task, token) => kit.runAny([task, (own) => kit.delay(9000, own)], token),
    mapConcurrent: (task, token) =>
      kit.mapConcurrent([1], (_, own) => task(own), { concurrency: 1 }, token).then(first),
    "a group's body": (task, token) => kit.withTaskGroup((group) => task(group.token), token),
    "a group's task": (task, token) => kit.withTaskGroup((group) => group.spawn(task), token),
    latest: (task, token) => kit.latest(task, {}, token)(),
    TaskRegistry: (task, token) => new kit.TaskRegistry().run(1, task, token),
    PromiseCache: (task, token) => new kit.PromiseCache().get(1, task, token),
    TaskSupervisor: (task, token) => new kit.TaskSupervisor({ onError() {} }).spawn(task, token),
    "CancellablePromise.run": (task, token) => kit.CancellablePromise.run(task, token),
  };
  const nested = Object.entries(helpers).flatMap(([name, run]) => [
    [`${name} around runWithTimeout`, (task, token) => run(timed(task), token)],
    [`${name} inside runWithTimeout`, (task, token) => timed((own) => run(task, own))(token)],
  ]);
  return {
    ...helpers,
    ...Object.fromEntries(nested),
    "retry around runWithTimeout": (task, token) => kit.retry(timed(task), { attempts: 1 }, token),
  };
}

async function drain(reader) {
  while (!(await reader.read()).done);
}

/** Each keeps nothing but the promise of its read. */
const reads = {
  "text()": (response) => response.text(),
  "a reader": (response) => drain(response.body.getReader()),
  "a pipe": (response) => drain(response.body.pipeThrough(new TransformStream()).getReader()),
  "a clone": (response) => response.clone().text(),
};

/** Gives the names of the cases that went on hanging. `url` must send part of a body and then stall. */
export async function lostBodies(kit, url, collect) {
  const get = ({ signal }) => fetch(url, { signal, cache: "no-store" });
  async function hangs(run, read) {
    const { token, cancel } = kit.CancellationToken.create();
    const outcome = run(get, token).then((response) => ({
      reading: read(response).catch(() => "aborted"),
    }));
    const { reading } = await outcome;
    await collect();
    cancel();
    return (await kit.withTimeout(2000, reading).catch(() => "hangs")) !== "aborted";
  }
  const lost = [];
  const helpers = helpersOf(kit);
  for (const [name, run] of Object.entries(helpers)) {
    if (await hangs(run, reads["text()"])) lost.push(name);
  }
  for (const [name, read] of Object.entries(reads)) {
    // Deno loses a direct fetch's cancellation too, once only the response's stream is left.
    if (globalThis.Deno && name !== "text()" && (await hangs((task, token) => task(token), read)))
      continue;
    if (await hangs(helpers.runWithTimeout, read)) lost.push(name);
  }
  return lost;
}
