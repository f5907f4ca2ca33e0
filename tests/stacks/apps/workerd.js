import * as kit from "cancelkit";
import { runChecks } from "conformance/checks.js";

const cache = new kit.PromiseCache();
const limiter = new kit.Limiter(1);
await limiter.run(() => cache.get("made at load", () => 1));

const perKey = new kit.KeyedLimiter(1);
const shared = new kit.PromiseCache({ keep: false, waitForCleanup: true });
const supervisor = new kit.TaskSupervisor({ onError: console.error });

const started = [];
const ended = [];
const task = (name, ms) => async (token) => {
  started.push(name);
  await kit.delay(Number(ms), token);
  ended.push(name);
  return name;
};

const pair = new kit.Limiter(2);
let [running, most] = [0, 0];
async function counted(ms) {
  most = Math.max(most, ++running);
  await kit.delay(Number(ms));
  running--;
}

/** Counts the timers that a batch of calls sets, a microtask apart, and waits for the calls. */
async function timersOf(count, call) {
  const [real, calls] = [setTimeout, []];
  let timers = 0;
  globalThis.setTimeout = (...args) => (timers++, real(...args));
  for (let index = 0; index < count; index++) await void calls.push(call(index));
  globalThis.setTimeout = real;
  await Promise.all(calls);
  return timers;
}

/** Its timers stand still while it blocks, and those of other requests go on. */
export class Pausing {
  constructor(state) {
    this.state = state;
  }
  fetch = (request) => answer(request, undefined, this.state);
}

const routes = {
  pair: (_name, ms) => Promise.all([1, 2].map(() => pair.run(() => counted(ms)))),
  most: () => [most, (most = running)][0],
  compute(_name, ms) {
    for (const end = Date.now() + Number(ms); Date.now() < end;);
    return "computed";
  },
  block: (_name, ms, _url, state) =>
    state.blockConcurrencyWhile(() => kit.delay(Number(ms)).then(() => 1)),
  fills: () => timersOf(4000, (key) => cache.get(key, (token) => kit.delay(500, token))),
  queue: () => timersOf(5000, (index) => pair.run(() => index < 2 && kit.delay(3000))),
  checks: (_name, _ms, url) => runChecks(kit, url.searchParams.get("slow")),
  state: () => ({
    started,
    ended,
    active: limiter.activeCount,
    pending: limiter.pendingCount,
    running,
  }),
  // With no deadline, whose timer would keep the request from counting as hung.
  cache: (name, ms, url) => cache.get(url.searchParams.get("key"), task(name, ms)),
  limiter: (name, ms) => limiter.run(task(name, ms)),
  keyed: (name, ms, url) => perKey.run(url.searchParams.get("key"), task(name, ms)),
  /** It leaves at once, and its load takes `ms` to clean up. */
  leave(name, ms) {
    const fill = (token) =>
      kit.delay(9000, token).finally(() => task(name, ms)(kit.CancellationToken.None));
    return shared.get(1, fill, kit.CancellationToken.timeout(50)).catch(() => ended.includes(name));
  },
  follow: (name) => shared.get(1, () => ended.includes(name)),
  background(name, ms, _url, context) {
    supervisor.spawn(task(name, ms));
    context.waitUntil(supervisor.whenIdle());
    return "answered";
  },
  spawn: (name, ms) => supervisor.spawn(task(name, ms)),
  drained: () => supervisor.whenIdle().then(() => supervisor.activeCount),
  async stopped(_name, ms, url) {
    const { token, cancel } = kit.CancellationToken.create();
    const get = ({ signal }) => fetch(url.searchParams.get("slow"), { signal });
    setTimeout(() => cancel("why"), 100);
    const read = kit.runWithTimeout(Number(ms), get, token).then((response) => response.text());
    const error = await read.catch((thrown) => thrown);
    return [error.suppressed ?? [], kit.failuresOf(error, token).map(({ name }) => name)];
  },
  idle: () => limiter.whenIdle().then(() => "idle"),
};

async function answer(request, env, state) {
  const url = new URL(request.url);
  if (env && url.searchParams.has("object")) {
    return env.objects.get(env.objects.idFromName("one")).fetch(request);
  }
  const [, route, name, ms] = url.pathname.split("/");
  const result = routes[route](name, ms, url, state);
  // Answering without waiting makes the platform drop the rest of the request.
  return Response.json(url.searchParams.has("drop") ? "dropped" : await result);
}

export default { fetch: (request, env, context) => answer(request, env, context) };
