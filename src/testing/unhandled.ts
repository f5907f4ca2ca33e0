// On Node, takes the rejections and exceptions that a run leaves unhandled, before the process or a test
// runner does. Each is told by its async context, so those of other tests go their usual way.

/** Says whether it has taken the error. */
type Report = (what: "a rejection" | "an exception", error: unknown) => boolean;

const EVENTS = new Map<unknown, Parameters<Report>[0]>([
  ["unhandledRejection", "a rejection"],
  ["uncaughtException", "an exception"],
]);

let storage: { run<T>(report: Report, action: () => T): T } | undefined;
let latest: Report | undefined;
let watchers = 0;
let restore: (() => void) | undefined;

/** Runs `action`, and all that follows from it, with its unhandled errors going to `report` first. */
export function reportingTo<T>(report: Report, action: () => T): T {
  latest = report;
  return storage ? storage.run(report, action) : action();
}

/** Gives the function that ends the watch. Several checks may run at once. */
export function watchUnhandled(): () => void {
  if (watchers++ === 0) restore = intercept();
  return () => void (--watchers === 0 && restore?.());
}

function intercept(): (() => void) | undefined {
  // Looked up, since this entry point also runs where there is nothing to import.
  if (!globalThis.process?.getBuiltinModule) return undefined;
  const { AsyncLocalStorage, executionAsyncId } = process.getBuiltinModule("node:async_hooks");
  // Jest gives a test a copy of `process`, on which nothing is emitted.
  const real: NodeJS.EventEmitter = process.getBuiltinModule("node:vm").runInThisContext("process");
  const contexts = (storage = new AsyncLocalStorage<Report>());
  const { emit } = real;
  const isInherited = !Object.hasOwn(real, "emit");
  const emitUnlessOurs: typeof emit = (name, ...args) => {
    const what = EVENTS.get(name);
    // What a microtask throws has lost its context. With one check running, it is taken to be that one's.
    const isLost = what === "an exception" && executionAsyncId() === 0 && watchers === 1;
    const report = contexts.getStore() ?? (isLost ? latest : undefined);
    return (what && report?.(what, args[0])) || emit.call(real, name, ...args);
  };
  real.emit = emitUnlessOurs;
  return () => {
    if (real.emit === emitUnlessOurs) {
      if (isInherited) Reflect.deleteProperty(real, "emit");
      else real.emit = emit;
    }
    contexts.disable();
    storage = latest = undefined;
  };
}
