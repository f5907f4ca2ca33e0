// A stand-in for OpenAI's chat API, which does what the name of the model says.

import { text } from "node:stream/consumers";
import { serve } from "./support.js";

const event = (delta, finish_reason) =>
  `data: ${JSON.stringify({ choices: [{ index: 0, delta, finish_reason }] })}\n\n`;
const SEARCH = { index: 0, id: "1", function: { name: "search", arguments: '{"query":"cats"}' } };

export async function serveModel(t) {
  const open = new Set();
  const url = await serve(t, async (request, response) => {
    const { model, messages } = JSON.parse(await text(request).catch(() => "{}"));
    open.add(response.on("close", () => open.delete(response)));
    if (!model || model === "says nothing") return;
    if (model === "is busy") return response.writeHead(429, { "Retry-After": "5" }).end("{}");
    response.writeHead(200, { "Content-Type": "text/event-stream" });
    if (model === "searches" && messages.length === 1) {
      return response.end(`${event({ tool_calls: [SEARCH] }, "tool_calls")}data: [DONE]\n\n`);
    }
    if (model === "only gives its role")
      return response.write(event({ role: "assistant", content: "" }));
    response.write(event({ content: "Half " }));
    if (model !== "stops halfway")
      response.end(`${event({ content: "and half" }, "stop")}data: [DONE]\n\n`);
  });
  return { url, open };
}
