import { once } from "node:events";
import { delay } from "cancelkit";
import { checkCancellable } from "cancelkit/testing";
import { search } from "../../examples/search.js";
import { inTransaction } from "../../examples/transaction.js";
import { deferred, rejectionOf, turn, useVirtualTime, watch } from "../support/async";
import { serve } from "../support/server";

describe("the search hides its spinner", () => {
  const spinner = { show: jest.fn(), hide: jest.fn() };
  const answer = ({ url }, response) => response.end(url === "/items/7" ? '{"id":7}' : "[7]");
  afterEach(() => {
    expect([spinner.show.mock.calls.length, spinner.hide.mock.calls.length]).toEqual([1, 1]);
    jest.clearAllMocks();
  });

  test("on success", async () => {
    using site = await serve(answer);
    expect(await search(site.url, "cat", spinner)).toEqual({ id: 7 });
  });

  test("on failure", async () => {
    using site = await serve((_request, response) => response.writeHead(500).end());
    await expect(search(site.url, "cat", spinner)).rejects.toThrow("answered 500");
  });

  test.each(["/search", "/items"])("on cancellation during %s, which is aborted", async (path) => {
    const stalled = deferred();
    using site = await serve((request, response) =>
      request.url.startsWith(path) ? stalled.resolve(response) : answer(request, response),
    );
    const result = search(site.url, "cat", spinner);
    const closed = once(await stalled.promise, "close");
    expect(spinner.hide).not.toHaveBeenCalled();
    result.cancel();
    expect((await rejectionOf(result)).name).toBe("AbortError");
    await closed;
  });
});

test.each([undefined, "write", "commit"])(
  "the transaction ends exactly once wherever it is cancelled (failing step: %s)",
  async (failing) => {
    useVirtualTime();
    const ends = new Set();
    for (let ms = 0; ms <= 5; ms++) {
      for (let microtasks = 0; microtasks <= 25; microtasks++) {
        const log = [];
        const step = (name) => async () => {
          await delay(1);
          if (name === failing) throw new Error(name);
          log.push(name);
        };
        const transaction = {
          write: step("write"),
          commit: step("commit"),
          rollback: step("rollback"),
        };
        const database = { begin: () => delay(1).then(() => transaction) };
        async function body({ write }, token) {
          await write();
          token.throwIfCancellationRequested();
          await write();
        }
        const result = inTransaction(database, body, (end) => log.push(end));
        watch(result.finally(() => log.push("settled")));
        for (let left = ms; left > 0; left--) {
          await turn();
          jest.advanceTimersByTime(1);
        }
        for (let left = microtasks; left > 0; left--) await null;
        result.cancel();
        await jest.runAllTimersAsync();
        expect(log.join()).toMatch(
          /^(write,write,commit,committed|(write,)*rollback,rolled back),settled$/,
        );
        ends.add(log.at(-2));
      }
    }
    expect(ends.size).toBe(failing ? 1 : 2);
  },
);

test("the search passes the check that users run", async () => {
  using site = await serve((_request, response) => setTimeout(() => response.end("[7]"), 5));
  let spinners = 0;
  const spinner = { show: () => spinners++, hide: () => spinners-- };
  await checkCancellable((token) => search(site.url, "cat", spinner).cancelOn(token), {
    verify: () => expect(spinners).toBe(0),
  });
});

test("so does the transaction", async () => {
  let open = 0;
  const end = () => delay(1).then(() => open--);
  const database = { begin: () => delay(1).then(() => (open++, { commit: end, rollback: end })) };
  const body = (_transaction, token) => delay(2, token);
  await checkCancellable((token) => inTransaction(database, body, () => {}).cancelOn(token), {
    verify: () => expect(open).toBe(0),
  });
});
