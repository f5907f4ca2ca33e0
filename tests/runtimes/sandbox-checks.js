// Checks of the main entry that use nothing but the language. Tests run this text beside the script build.

export async function runWithoutTimers(kit) {
  const { CancellablePromise, CancellationToken, CancellationTokenSource } = kit;
  const untilCancelled = (token) => kit.delay(Infinity, token);
  const reasonOf = (promise) => promise.catch((error) => error.reason);

  const parent = new CancellationTokenSource();
  const { token } = CancellationTokenSource.createLinkedTokenSource(parent.token);
  const supervisor = new kit.TaskSupervisor({ onError() {} });
  const waits = [
    token.racePromise(new Promise(() => {})),
    kit.runAll([untilCancelled], token),
    kit.retry(untilCancelled, { attempts: 2 }, token),
    kit.mapConcurrent([1], (_item, own) => untilCancelled(own), { concurrency: 1 }, token),
    kit.withTaskGroup((group) => group.spawn(untilCancelled), token),
    kit.withCancellation([new Promise(() => {})], token).next(),
    kit.withCancellation(untilCancelled, token).next(),
    supervisor.spawn(untilCancelled, token),
    kit.latest(untilCancelled, {}, token)(),
    new kit.Limiter(1).run(untilCancelled, token),
    new kit.PromiseCache().get("key", untilCancelled, token),
    new kit.TaskRegistry().run("key", untilCancelled, token),
    CancellablePromise.run(untilCancelled, token),
  ].map(reasonOf);
  parent.cancel("why");
  const reasons = await Promise.all(waits);
  if (reasons.some((reason) => reason !== "why")) throw new Error(`The reasons are ${reasons}`);

  supervisor.spawn(untilCancelled);
  await supervisor.close();

  const winner = await kit.runRace([untilCancelled, () => "won"]);
  if (winner !== "won") throw new Error(`The winner is ${winner}`);

  const deadline = CancellationToken.race(CancellationToken.timeout(5));
  for (const end = Date.now() + 5000; !deadline.isCancellationRequested && Date.now() < end;);
  if (!(deadline.reason instanceof kit.TimeoutError)) throw new Error("A loop missed its timeout");
  return "passed";
}
