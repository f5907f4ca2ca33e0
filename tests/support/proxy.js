// A loopback proxy that can fail as a neighbour does. Jest's tests and node:test's both use it.

import { once } from "node:events";
import { connect, createServer } from "node:net";

export const FAILURES = ["reset", "refuse", "silent"];

export async function startProxy(targetPort) {
  /** Each has the client's socket and, if it was forwarded, the target's. */
  const links = new Set();
  let failure;

  const server = createServer((near) => {
    const link = { near, far: undefined, isCut: false };
    links.add(link);
    near.on("error", () => {}).on("close", () => link.isCut || link.far?.destroy());
    if (failure) return cut(link);
    const far = (link.far = connect(targetPort, "127.0.0.1").on("error", () => {}));
    far.on("close", () => link.isCut || near.end());
    near.setNoDelay().pipe(far.setNoDelay()).pipe(near);
  });

  function cut(link) {
    const { near, far } = link;
    link.isCut = true;
    // Silence still reads, so that it shows when the client hangs up. The target is told nothing.
    for (const socket of [near, far]) socket?.unpipe().resume();
    if (failure !== "silent") end(link);
  }

  function end(link) {
    links.delete(link);
    if (link.near.writable) link.near.resetAndDestroy();
    else link.near.destroy();
    link.far?.destroy();
  }

  function close() {
    server.close();
    links.forEach(end);
  }

  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  return {
    port,
    url: `http://127.0.0.1:${port}`,
    /** How many connections the clients have not closed. */
    open: () => [...links].filter(({ near }) => !near.destroyed).length,
    /** With `onlyNew`, the connections that are open go on working. */
    fail(how, { onlyNew = false } = {}) {
      failure = how;
      if (how === "refuse") server.close();
      if (!onlyNew) links.forEach(cut);
    },
    /** The neighbour is back, and knows nothing of the connections that went silent. */
    async recover() {
      failure = undefined;
      for (const link of links) if (link.isCut) end(link);
      if (!server.listening) await once(server.listen(port, "127.0.0.1"), "listening");
    },
    close,
    [Symbol.dispose]: close,
  };
}

/** Each way for a neighbour to fail around a cancellation, as [name, play(proxy, cancel)]. */
export const SCENES = FAILURES.flatMap((how) => [
  [
    `${how}, and then cancelled`,
    async (proxy, cancel) => {
      proxy.fail(how);
      // Several timers, so that the client reads its socket between them even on a busy machine.
      for (let wait = 0; wait < 5; wait++) await new Promise((resolve) => setTimeout(resolve, 10));
      cancel();
    },
  ],
  [
    `cancelled, and then ${how}`,
    async (proxy, cancel) => {
      cancel();
      proxy.fail(how);
    },
  ],
]);
