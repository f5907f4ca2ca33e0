import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { InMemoryTransport } from "@modelcontextprotocol/sdk/inMemory.js";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";

/** A client of a server with one tool, `search`, which is given the signal of its request. */
export async function connectMcp(t, search) {
  const [server, client] = [McpServer, Client].map(
    (End) => new End({ name: "test", version: "1" }),
  );
  server.registerTool("search", {}, ({ signal }) => search(signal));
  const [near, far] = InMemoryTransport.createLinkedPair();
  await Promise.all([server.connect(far), client.connect(near)]);
  t.after(() => client.close());
  return client;
}
