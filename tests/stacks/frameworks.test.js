import assert from "node:assert/strict";
import { test } from "node:test";
import { getRequestListener } from "@hono/node-server";
import { QueryClient, QueryObserver } from "@tanstack/query-core";
import { delay } from "cancelkit";
import { Hono } from "hono";
import Koa from "koa";
import { adapt } from "recipes/hono.js";
import { firstValueFrom } from "rxjs";
import { request, serve, until } from "./support.js";

async function overHttp(t, handler) {
  t.mock.method(console, "error", () => {});
  const url = await serve(t, handler);
  return { get: async () => (await fetch(url)).text(), start: () => request(url) };
}

/** Each gives `get`, which waits for the result, and `start`, which gives the way to stop waiting. */
const frameworks = {
  Hono: ({ hono }, t) =>
    overHttp(
      t,
      getRequestListener(new Hono().get("/", hono).fetch, { overrideGlobalObjects: false }),
    ),
  Koa: ({ koa }, t) => overHttp(t, new Koa().use(koa).callback()),
  "TanStack Query"({ queryFn }) {
    const client = new QueryClient();
    return {
      get: () => client.fetchQuery({ queryKey: ["got"], queryFn }),
      start: () => new QueryObserver(client, { queryKey: ["left"], queryFn }).subscribe(() => {}),
    };
  },
  RxJS: ({ rxjs }) => ({
    get: () => firstValueFrom(rxjs),
    start(subscription = rxjs.subscribe()) {
      return () => subscription.unsubscribe();
    },
  }),
};

for (const [name, setUp] of Object.entries(frameworks)) {
  test(`${name} delivers a task's result, and cancels one that nobody waits for`, async (t) => {
    const tokens = [];
    const task = (token) => (tokens.push(token) === 1 ? "result" : delay(60_000, token));
    const { get, start } = await setUp(adapt(task), t);
    assert.equal(await get(), "result");
    const leave = start();
    await until(() => tokens.length === 2);
    assert.equal(tokens[1].isCancellationRequested, false);
    leave();
    await until(() => tokens[1].isCancellationRequested);
  });
}
