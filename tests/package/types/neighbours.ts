// Compiled with the types of Node and of the libraries that cancelkit is used beside.

import { EventEmitter } from "node:events";
import { createReadStream } from "node:fs";
import type { ServerResponse } from "node:http";
import type { Http2ServerResponse } from "node:http2";
import { setTimeout } from "node:timers/promises";
import type { MessagePort, Worker } from "node:worker_threads";
import type { ServerDuplexStream, ServerUnaryCall } from "@grpc/grpc-js";
import { CancellationToken, PromiseCache, waitForEvent, withCancellation } from "cancelkit";
import cancelkit from "cancelkit/eslint";
import { fromGrpcCall, fromHttpResponse } from "cancelkit/node";
import { shareToken } from "cancelkit/worker";
import { RuleTester } from "eslint";
import { defineConfig } from "eslint/config";
import type { FastifyReply } from "fastify";
import { LRUCache } from "lru-cache";
import QuickLRU from "quick-lru";
import type * as vscode from "vscode";
import type * as rpc from "vscode-jsonrpc";
import type { WebSocket } from "ws";

const { token } = CancellationToken.create();
export const theirs: [vscode.CancellationToken, rpc.CancellationToken] = [token, token];
CancellationToken.race(...theirs);

declare const responses: [ServerResponse, Http2ServerResponse, FastifyReply["raw"]];
declare const calls: [ServerUnaryCall<object, object>, ServerDuplexStream<object, object>];
declare const worker: Worker;
for (const response of responses) fromHttpResponse(response, token);
for (const call of calls) fromGrpcCall(call, token);
using shared = shareToken(token);
worker.postMessage(shared.handle, shared.transfer);

await setTimeout(1, null, { signal: token.signal });
await waitForEvent<string>(new EventEmitter(), "line");
await waitForEvent(worker, "message");
// These have both kinds of method, and give the data and not an event.
declare const both: [WebSocket, MessagePort];
export const data = [
  await waitForEvent(both[0], "message"),
  await waitForEvent(both[1], "message"),
] as const;
export const anything: typeof data = [Symbol(), Symbol()];
(await waitForEvent<Buffer>(both[0], "message")).length satisfies number;
withCancellation(createReadStream("file"), token);
new PromiseCache<string, number>({ store: new LRUCache({ max: 1 }) });
new PromiseCache<string, number>({ store: new QuickLRU({ maxSize: 1 }) });

export const config = defineConfig({ plugins: { cancelkit } }, cancelkit.configs.recommended);
new RuleTester().run("forward-token", cancelkit.rules["forward-token"], { valid: [], invalid: [] });
