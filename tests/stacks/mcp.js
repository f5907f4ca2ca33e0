import { randomUUID } from "node:crypto";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { proxyOf } from "./failing.js";
import { serve } from "./support.js";

/** Connects a client to a server with one tool, `search`, which is given the signal of its request. */
export async function connectMcp(t, search) {
  const [server, client] = [McpServer, Client].map(
    (End) => new End({ name: "test", version: "1" }),
  );
  server.registerTool("search", {}, ({ signal }) => search(signal));
  const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: randomUUID });
  await server.connect(transport);
  t.after(() => Promise.all([client.close(), server.close()]));
  const proxy = await proxyOf(
    t,
    await serve(t, (...exchange) => transport.handleRequest(...exchange)),
  );
  await client.connect(new StreamableHTTPClientTransport(new URL(proxy.url)));
  return { client, proxy };
}
