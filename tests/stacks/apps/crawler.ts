// A program that uses all of cancellationtoken. A test moves it to cancelkit as the manual says.

import CancellationToken from "cancellationtoken";

function sleep(ms: number, token: CancellationToken) {
  return new Promise<void>((resolve, reject) => {
    const timer = setTimeout(() => (unregister(), resolve()), ms);
    const unregister = token.onCancelled((reason) => {
      clearTimeout(timer);
      reject(new CancellationToken.CancellationError(reason));
    });
  });
}

async function crawl(name: string, pages: number[], token = CancellationToken.CONTINUE) {
  let count = 0;
  try {
    for (const ms of pages) {
      token.throwIfCancelled();
      await token.racePromise(sleep(ms, token));
      count++;
    }
    console.log(name, "got", count, token.canBeCancelled);
  } catch (error) {
    if (!(error instanceof CancellationToken.CancellationError)) throw error;
    const isTimeout = token.reason === CancellationToken.timeout;
    console.log(name, "stopped after", count, token.isCancelled, isTimeout || error.reason);
  }
}

async function waitFor(ms: number) {
  try {
    await CancellationToken.timeout(ms).token.racePromise(new Promise(() => {}));
  } catch (error) {
    if (!(error instanceof CancellationToken.CancellationError)) throw error;
    console.log("timed out", error.reason === CancellationToken.timeout);
  }
}

async function crawlWithin(ms: number, pages: number[], stop: CancellationToken) {
  const { token, cancel } = CancellationToken.timeout(ms);
  const unregister = stop.onCancelled(cancel);
  await crawl(`within ${ms}`, pages, token);
  unregister();
  cancel();
}

await crawl("plain", [1, 1]);
await crawl("too late", [1], CancellationToken.CANCELLED);
await waitFor(5);
await crawlWithin(5, [60_000], CancellationToken.CONTINUE);
await crawlWithin(60_000, [1, 1], CancellationToken.CONTINUE);

const [a, b] = [CancellationToken.create(), CancellationToken.create()];
const crawls = [
  crawlWithin(60_000, [60_000], a.token),
  crawl("either", [60_000], CancellationToken.race(a.token, b.token)),
  crawl("both", [60_000], CancellationToken.all(a.token, b.token)),
];
a.cancel("A left");
await Promise.all(crawls.slice(0, 2));
b.cancel("B left");
await crawls[2];
