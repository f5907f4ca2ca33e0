// A request as a server has it: linked to the application's token, with a deadline, and disposed.

import { libraries, withContenders } from "../libraries.js";

const nothing = () => {};
const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

/** The workload of 100 requests at once. `makeRequest` gives the function that serves one. */
export const requests = (makeRequest) => (library) => {
  const request = makeRequest(library, library.token(library.create()));
  return async (count) => {
    for (let i = 0; i < count; i++) {
      const running = [];
      while (running.length < 100) running.push(request());
      await Promise.all(running);
    }
  };
};

export const racing =
  (work) =>
  ({ link, deadline, race, dispose }, application) =>
  async () => {
    const child = link(application);
    deadline(child, 30_000);
    try {
      for (let step = 0; step < 3; step++) await race(child.token, work(step));
    } finally {
      dispose(child);
    }
  };

/** What `fetch` or a driver does with the signal that it is handed. */
const handingOutSignal =
  ({ link, deadline, signal, dispose }, application) =>
  async () => {
    const child = link(application);
    deadline(child, 30_000);
    try {
      const handedOut = signal(child);
      handedOut.addEventListener("abort", nothing);
      await nextTurn();
      handedOut.removeEventListener("abort", nothing);
    } finally {
      dispose(child);
    }
  };

/** What most people write. It has nothing to dispose, so its timer stays until it is collected. */
async function anyWithTimeout() {
  return {
    ...(await libraries.AbortController()),
    link: (parent) => ({ parent, token: undefined }),
    deadline: (child, ms) =>
      (child.token = AbortSignal.any([child.parent, AbortSignal.timeout(ms)])),
    dispose: nothing,
  };
}

export default withContenders(
  [
    {
      name: "a request that waits three turns",
      operations: 100,
      setUp: requests(racing(nextTurn)),
    },
    {
      name: "a request that hands out its signal",
      operations: 100,
      setUp: requests(handingOutSignal),
    },
  ],
  { ...libraries, "AbortSignal.any": anyWithTimeout },
);
