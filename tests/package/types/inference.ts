// Compiled against the installed package, with no @types/node and no skipLibCheck. Never run.

import * as kit from "cancelkit";
import { CancellablePromise, CancellationToken, CancellationTokenSource } from "cancelkit";
import plugin from "cancelkit/eslint";
import { fromProcessSignals } from "cancelkit/node";
import { useCancellableCallback } from "cancelkit/react";
import { checkCancellable } from "cancelkit/testing";
import { receiveToken, shareToken } from "cancelkit/worker";

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** `exactly<T>()(value)` compiles only if the value's type is T itself. */
declare function exactly<T>(): <U>(
  value: U,
  ...mismatch: Same<T, U> extends true ? [] : [never]
) => void;

const source = new CancellationTokenSource();
const { token } = source;
const text = async (_token: CancellationToken) => "text";
const count = (_token: CancellationToken) => 1;

// @ts-expect-error The check itself can fail.
exactly<number>()("text");
// @ts-expect-error A source is not a token.
kit.delay(1, source);
// @ts-expect-error A token is not constructed.
new CancellationToken();
// @ts-expect-error A started promise is not a task.
kit.runAll([text(token)]);

exactly<string>()(await token.racePromise(text, (late) => exactly<string>()(late)));
exactly<string>()(await kit.withTimeout(1, text(token), token.signal));
exactly<string>()(await kit.poll(text, { interval: 1, until: (value) => value.length > 0 }));
exactly<number>()(await kit.retry(count, { attempts: 2 }, null));
exactly<string | number>()(await kit.withFallback(text, (_error, own) => count(own)));
exactly<[string, number]>()(await kit.runAll([text, (own) => count(own)]));
exactly<string[]>()(await kit.runAll([1, 2].map(() => text)));
exactly<[PromiseSettledResult<string>]>()(await kit.runAllSettled([text]));
exactly<string | number>()(await kit.runRace([text, count]));
exactly<string | number>()(await kit.runAny([(own) => text(own), count]));
exactly<string>()(await kit.withTaskGroup((group) => group.spawn(text)));
exactly<string[]>()(await kit.mapConcurrent([1], async (n) => n.toFixed(), { concurrency: 1 }));
exactly<number>()(await new kit.Limiter(1).run(count));
exactly<number>()(await new kit.TaskRegistry<string>().run("key", count));
exactly<string>()(await new kit.PromiseCache<number, string>({ store: new Map() }).get(1, text));
for await (const item of kit.withCancellation([1], token)) exactly<number>()(item);

export const search = kit.latest(
  async (query: string, own: CancellationToken) => query + (await text(own)),
);
exactly<[query: string]>()([] as unknown as Parameters<typeof search>);
exactly<string>()(await kit.latest((own) => text(own))());
exactly<string>()(await kit.latest((query: string, own) => text(own).then(() => query))("query"));
exactly<string>()(await kit.latest<[string], string>((query, own) => query + count(own))("query"));
exactly<void>()(await kit.latest(kit.delay)(100));
exactly<number>()(await kit.latest((n: number | undefined, _own) => n ?? 0)(undefined));
exactly<number>()(await kit.latest(() => 1)());
// @ts-expect-error The last parameter is the token.
kit.latest((query: string) => query);
exactly<number>()(await useCancellableCallback((n: number, own) => n + count(own))(1));

const orNull = { ifCancelled: () => null };
exactly<string | null>()(await kit.latest((own) => text(own), orNull)());
exactly<number | null>()(await kit.latest(() => 1, orNull)());
exactly<string | number>()(
  await kit.latest((_n: number, own) => text(own), { ifCancelled: async (n) => n + 1 })(1),
);
exactly<string>()(
  await kit.latest<[string], string>((query) => query, { ifCancelled: (query) => query })("query"),
);
exactly<string | undefined>()(
  await useCancellableCallback((own) => text(own), { debounce: 1, ifCancelled: () => undefined })(),
);
// @ts-expect-error It gets the arguments of the call.
kit.latest((n: number, own) => n + count(own), { ifCancelled: (n: string) => n });
const untyped = JSON.parse("0");
exactly<Promise<typeof untyped>>()(kit.latest(untyped, untyped)());
exactly<Promise<typeof untyped>>()(useCancellableCallback(untyped, untyped)());
// @ts-expect-error The token is an argument, never an option.
kit.retry(count, { attempts: 2, signal: token.signal });
declare const instantiated: ReturnType<typeof kit.latest<[string], number>>;
exactly<number>()(await instantiated("query"));

const promise: Promise<number> = CancellablePromise.run(text).then((value) => value.length);
exactly<CancellablePromise<[string, number]>>()(CancellablePromise.all([text(token), promise]));
exactly<CancellablePromise<number>>()(CancellablePromise.from(promise).cancelOn(token));

exactly<void>()(
  await checkCancellable(text, { within: 1, runs: 1, lifetime: 1, verify: () => plugin.configs }),
);
exactly<string>()(await kit.runWithTimeout(1, text, token));
exactly<CancellationToken>()(receiveToken(shareToken(fromProcessSignals().token).handle));
token.onCancellationRequested(() => {})[Symbol.dispose]();

async function* words(_token: CancellationToken) {
  yield "word";
}
exactly<AsyncIterableIterator<string>>()(kit.withCancellation(words(token), token));
exactly<AsyncIterableIterator<number>>()(kit.withCancellation([Promise.resolve(1), 2], token));
exactly<AsyncIterableIterator<typeof count>>()(kit.takeUntilCancelled([count], token));
exactly<AsyncIterableIterator<string>>()(kit.takeUntilCancelled(words, token));
exactly<AsyncIterableIterator<string>>()(kit.withIdleTimeout(1, async (own) => words(own)));
exactly<AsyncIterableIterator<number>>()(kit.withIdleTimeout(1, (own) => [count(own)], token));
// @ts-expect-error A promise is no source.
kit.withIdleTimeout(1, Promise.resolve([1]));

const supervisor = new kit.TaskSupervisor({ onError: async (_error) => {} });
exactly<string>()(await supervisor.spawn(text, token));
exactly<Promise<void>>()(supervisor[Symbol.asyncDispose]());
// @ts-expect-error Failures need somewhere to go.
new kit.TaskSupervisor({});

export const exported = [
  supervisor,
  new kit.TaskRegistry(),
  CancellablePromise.withResolvers(),
  shareToken(token),
  token.signal,
] as const;
