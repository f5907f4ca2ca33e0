// Our errors in other people's hands, and theirs in ours.

import assert from "node:assert/strict";
import { test } from "node:test";
import { EdgeVM } from "@edge-runtime/vm";
import { applyAggregateErrorsToEvent, exceptionFromError } from "@sentry/core";
import {
  CancellationToken,
  delay,
  isCancellation,
  isCancellationOf,
  runWithTimeout,
  TimeoutError,
  withTaskGroup,
} from "cancelkit";
import { Window } from "happy-dom";
import * as vscode from "monaco-editor-core/esm/vs/base/common/errors.js";
import { createChannel, createClient, createServer, ServerError, Status } from "nice-grpc";
import pino from "pino";
import { connectMcp } from "./mcp.js";

for (const [name, makeGlobal] of [
  ["happy-dom", () => new Window()],
  ["Next's edge runtime", () => new EdgeVM().context],
]) {
  test(`AbortSignal.timeout() of ${name} is a timeout`, async () => {
    const signal = makeGlobal().AbortSignal.timeout(10);
    await assert.rejects(delay(20_000, signal), TimeoutError);
    assert.deepEqual([signal.reason.code, isCancellation(signal.reason)], [undefined, true]);
  });
}

test("VS Code's cancellation is known, and its other errors are not", () => {
  const errors = [
    new vscode.CancellationError(),
    vscode.canceled(),
    vscode.illegalState("Canceled"),
  ];
  assert.deepEqual(errors.map(isCancellation), [true, true, false]);
});

const rollBack = () => Promise.reject(new Error("The rollback failed"));
const error = await runWithTimeout(20, (token) => delay(20_000, token).finally(rollBack)).catch(
  (thrown) => thrown,
);

test("pino logs a failure that a timeout carries", () => {
  const lines = [];
  pino({}, { write: (line) => lines.push(JSON.parse(line)) }).error(error);
  assert.equal(lines[0].err.aggregateErrors[0].message, "The rollback failed");
});

test("Sentry reports it", () => {
  const noFrames = () => [];
  const event = { exception: { values: [exceptionFromError(noFrames, error)] } };
  const hint = { originalException: error };
  applyAggregateErrorsToEvent(exceptionFromError, noFrames, "cause", 5, event, hint);
  const messages = event.exception.values.map(({ value }) => value);
  assert.deepEqual(messages, ["The rollback failed", "Timed out after 20 ms"]);
});

test("a group is quiet about an MCP call that it cancelled, but not about the client's timeout", async (t) => {
  const { client } = await connectMcp(t, () => new Promise(() => {}));
  const cancelDuring = (optionsFor) =>
    withTaskGroup(async (group) => {
      group.spawn((token) => client.callTool({ name: "search" }, undefined, optionsFor(token)));
      await delay(10);
      group.cancel();
      return "quiet";
    });
  assert.equal(await cancelDuring(({ signal }) => ({ signal })), "quiet");
  await assert.rejects(
    cancelDuring(() => ({ timeout: 200 })),
    { code: -32001 },
  );
});

test("nice-grpc's CANCELLED is the cancellation, and its other answers are not", async (t) => {
  const encode = (value) => Buffer.from(JSON.stringify(value));
  const service = {
    fail: {
      path: "/test.Service/Fail",
      requestStream: false,
      responseStream: false,
      requestSerialize: encode,
      responseSerialize: encode,
      requestDeserialize: JSON.parse,
      responseDeserialize: JSON.parse,
      options: {},
    },
  };
  const server = createServer();
  server.add(service, { fail: ({ code }) => Promise.reject(new ServerError(code, "No")) });
  const channel = createChannel(`127.0.0.1:${await server.listen("127.0.0.1:0")}`);
  t.after(() => (channel.close(), server.forceShutdown()));
  const verdictOn = (code) =>
    createClient(service, channel)
      .fail({ code })
      .catch((error) => isCancellationOf(error, CancellationToken.Cancelled));
  assert.equal(await verdictOn(Status.CANCELLED), true);
  assert.equal(await verdictOn(Status.ABORTED), false);
});
