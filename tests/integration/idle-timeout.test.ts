// withIdleTimeout against real servers, through fetch and through node:http.

import { once } from "node:events";
import http from "node:http";
import { CancellationToken, delay, TimeoutError, withIdleTimeout } from "cancelkit";
import { deferred, rejectionOf } from "../support/async";
import { serve } from "../support/server";

const IDLE = 500;

describe.each([
  ["fetch", async (url, { signal }) => (await fetch(url, { signal })).body],
  ["node:http", async (url, { signal }) => (await once(http.get(url, { signal }), "response"))[0]],
])("through %s", (_name, open) => {
  /** Reads what `answer` sends until `body` says to stop. It ends once the server has seen a close. */
  async function read(answer, body = () => {}, token = undefined) {
    const closed = deferred();
    using site = await serve((_request, response) => answer(response.on("close", closed.resolve)));
    let text = "";
    try {
      for await (const chunk of withIdleTimeout(IDLE, (own) => open(site.url, own), token)) {
        text += Buffer.from(chunk);
        if (await body()) break;
      }
      return text;
    } finally {
      await closed.promise;
    }
  }

  async function trickle(response) {
    for (const letter of "abcdefgh") await delay(IDLE / 5).then(() => response.write(letter));
    response.end();
  }
  const stall = (response) => response.write("half");

  test.concurrent.each([
    ["never answers", () => {}],
    ["stalls halfway", stall],
  ])("a server that %s is a timeout, and is hung up on", async (_what, answer) => {
    expect(await rejectionOf(read(answer))).toBeInstanceOf(TimeoutError);
  });

  test.concurrent("one that trickles for longer than the idle time is read whole", async () => {
    expect(await read(trickle)).toBe("abcdefgh");
  });

  test.concurrent("a slow reader is no stall", async () => {
    expect(await read(trickle, () => delay(IDLE + 100))).toBe("abcdefgh");
  });

  test.concurrent("break hangs up, with no error", async () => {
    expect(await read(stall, () => true)).toBe("half");
  });

  test.concurrent("a Stop while the loop is busy is the cancellation", async () => {
    const { token, cancel } = CancellationToken.create();
    const busy = () => delay(IDLE).then(() => cancel("Stop"));
    expect((await rejectionOf(read(trickle, busy, token))).reason).toBe("Stop");
  });

  test.concurrent("a connection that breaks is a failure", async () => {
    let answer;
    const loop = read(
      (response) => stall((answer = response)),
      () => void answer.destroy(),
    );
    expect((await rejectionOf(loop)).message).toMatch(/^(terminated|aborted)$/);
  });
});
