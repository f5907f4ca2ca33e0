// The same few operations on each token library. Where a peer lacks one, or has only a leaky or
// slower form, it gets the fastest leak-free one that could be written by hand.

/** Shared by all waiters in the row that asks for it. Elsewhere each waiter gets its own. */
const SHARED_ERROR = new Error("Cancelled");

/** Adds linking, deadlines and racing, built from a peer's listeners. */
function complete(library) {
  const { create, token, cancel, read, register, unregister } = library;
  const raceWith = (makeError) => (target, promise) =>
    new Promise((resolve, reject) => {
      if (read(target)) return reject(makeError());
      const handle = register(target, () => reject(makeError()));
      promise.then(
        (value) => {
          unregister(target, handle);
          resolve(value);
        },
        (error) => {
          unregister(target, handle);
          reject(error);
        },
      );
    });
  return {
    link(parent) {
      const source = create();
      const child = { source, token: token(source), parent, handle: undefined, timer: undefined };
      if (read(parent)) cancel(source);
      else child.handle = register(parent, () => cancel(source));
      return child;
    },
    signal(child) {
      const controller = new AbortController();
      register(child.token, () => controller.abort(SHARED_ERROR));
      return controller.signal;
    },
    deadline(child, ms) {
      child.timer = setTimeout(cancel, ms, child.source);
    },
    dispose(child) {
      if (child.handle) unregister(child.parent, child.handle);
      if (child.timer) clearTimeout(child.timer);
    },
    race: raceWith(() => new Error("Cancelled")),
    raceSharingError: raceWith(() => SHARED_ERROR),
    ...library,
  };
}

export const libraries = {
  async cancelkit() {
    const { CancellationToken, CancellationTokenSource } = (await import("./kit.js")).kit;
    return {
      create: () => new CancellationTokenSource(),
      token: (source) => source.token,
      cancel: (source) => source.cancel(),
      read: (token) => token.isCancellationRequested,
      register: (token, listener) => token.onCancellationRequested(listener),
      unregister: (_token, handle) => handle(),
      link: (parent) => CancellationTokenSource.createLinkedTokenSource(parent),
      deadline: (child, ms) => child.cancelAfter(ms),
      dispose: (child) => child.dispose(),
      signal: (child) => child.token.signal,
      race: (token, promise) => token.racePromise(promise),
      raceSharingError: (token, promise) => token.racePromise(promise),
      ownLink: (parent) => CancellationTokenSource.createLinkedTokenSource(parent).token,
      ownSignal: (token) => token.signal,
      ownTimeout: (ms) => CancellationToken.timeout(ms),
    };
  },

  async AbortController() {
    const { setMaxListeners } = await import("node:events");
    setMaxListeners(0);
    return complete({
      create: () => new AbortController(),
      token: (controller) => controller.signal,
      // With a reason, it does not make a DOMException.
      cancel: (controller) => controller.abort(SHARED_ERROR),
      read: (signal) => signal.aborted,
      register: (signal, listener) => (signal.addEventListener("abort", listener), listener),
      unregister: (signal, listener) => signal.removeEventListener("abort", listener),
      signal: (child) => child.token,
      ownLink: (parent) => AbortSignal.any([parent]),
      ownSignal: (signal) => signal,
      ownTimeout: (ms) => AbortSignal.timeout(ms),
    });
  },

  async cancellationtoken() {
    const { default: CancellationToken } = (await import("cancellationtoken")).default;
    return complete({
      create: () => CancellationToken.create(),
      token: (source) => source.token,
      cancel: (source) => source.cancel(),
      read: (token) => token.isCancelled,
      register: (token, listener) => token.onCancelled(listener),
      unregister: (_token, handle) => handle(),
      race: (token, promise) => token.racePromise(promise),
      ownLink: (parent) => CancellationToken.race(parent),
      ownTimeout: (ms) => CancellationToken.timeout(ms).token,
    });
  },

  async prex() {
    const { CancellationTokenSource } = (await import("prex")).default;
    return complete({
      create: () => new CancellationTokenSource(),
      token: (source) => source.token,
      cancel: (source) => source.cancel(),
      read: (token) => token.cancellationRequested,
      register: (token, listener) => token.register(listener),
      unregister: (_token, handle) => handle.unregister(),
      ownLink: (parent) => new CancellationTokenSource([parent]).token,
    });
  },

  async "@esfx/canceltoken"() {
    const { CancelToken, CancelError } = await import("@esfx/canceltoken");
    const reason = new CancelError();
    return complete({
      create: () => CancelToken.source(),
      token: (source) => source.token,
      cancel: (source) => source.cancel(reason),
      read: (token) => token.signaled,
      register: (token, listener) => token.subscribe(listener),
      unregister: (_token, handle) => handle.unsubscribe(),
      ownLink: (parent) => CancelToken.race([parent]),
      ownTimeout: (ms) => CancelToken.timeout(ms),
    });
  },

  async "vscode-jsonrpc"() {
    const { CancellationTokenSource } = await import("vscode-jsonrpc/node");
    return complete({
      create: () => new CancellationTokenSource(),
      token: (source) => source.token,
      cancel: (source) => source.cancel(),
      read: (token) => token.isCancellationRequested,
      register: (token, listener) => token.onCancellationRequested(listener),
      unregister: (_token, handle) => handle.dispose(),
    });
  },
};

/** Gives each workload a contender for each of these libraries, in place of its `setUp`. */
export function withContenders(workloads, contenders) {
  return workloads.map(({ setUp, ...workload }) => ({
    ...workload,
    contenders: Object.fromEntries(
      Object.entries(contenders).map(([name, load]) => [name, async () => setUp(await load())]),
    ),
  }));
}
