import * as kit from "cancelkit";
import { runChecks } from "conformance/checks.js";

const cache = new kit.PromiseCache();
const limiter = new kit.Limiter(1);
await limiter.run(() => cache.get("made at load", () => 1));

const started = [];
const task = (name, ms) => async (token) => {
  started.push(name);
  await kit.delay(Number(ms), token);
  return name;
};

const routes = {
  checks: (_name, _ms, url) => runChecks(kit, url.searchParams.get("slow")),
  state: () => ({ started, active: limiter.activeCount, pending: limiter.pendingCount }),
  // With no deadline, whose timer would keep the request from counting as hung.
  cache: (name, ms, url) => cache.get(url.searchParams.get("key"), task(name, ms)),
  limiter: (name, ms) => limiter.run(task(name, ms)),
  idle: () => limiter.whenIdle().then(() => "idle"),
};

export default {
  async fetch(request) {
    const url = new URL(request.url);
    const [, route, name, ms] = url.pathname.split("/");
    const result = routes[route](name, ms, url);
    // Answering without waiting makes the platform drop the rest of the request.
    return Response.json(url.searchParams.has("drop") ? "dropped" : await result);
  },
};
