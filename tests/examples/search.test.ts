import { once } from "node:events";
import { checkCancellable } from "cancelkit/testing";
import { search } from "../../examples/search.js";
import { deferred, rejectionOf } from "../support/async";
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

test("the search passes the check that users run", async () => {
  using site = await serve((_request, response) => setTimeout(() => response.end("[7]"), 5));
  let spinners = 0;
  const spinner = { show: () => spinners++, hide: () => spinners-- };
  await checkCancellable((token) => search(site.url, "cat", spinner).cancelOn(token), {
    verify: () => expect(spinners).toBe(0),
  });
});
