// The recipes of the page on streams, against what they are written for.

import { printed } from "../support/process";
import { answerOrStall, serve } from "../support/server";
import { FAKE_CLOCK, moduleOf, runSnippet } from "./run-snippet";

test.concurrent.each([
  ["a slow start", "59 text, 9 text", "ab at 68"],
  ["pings alone", "30 ping, 29 ping, 30 text", "The model did not start at 60"],
  ["silence", "99 text", "The model did not start at 60"],
  ["pings after the first part", "1 text, 6 ping, 6 ping", "The model stopped halfway at 11"],
  ["a slow tool", "1 tool-call, 50 ping, 50 tool-result, 9 text", "a at 110"],
  ["two tools", "1 tool-call, 0 tool-call, 1 tool-result, 50 tool-result, 1 text", "a at 53"],
  [
    "a stall after a tool",
    "1 tool-call, 20 tool-result, 99 text",
    "The model stopped halfway at 31",
  ],
  [
    "a silent tool",
    "1 tool-call, 99 tool-result",
    "Timed out after 60000 ms of waiting for an item at 61",
  ],
  ["a failure", "1 text, 1 fail", "Broken at 2"],
  ["Stop", "1 text, 1 stop, 5 text", "Stop at 2"],
])("a model's answer meets %s", async (_name, script, outcome) => {
  const use = `
    const kit = await import("cancelkit"), stop = kit.CancellationToken.create(), letters = [..."ab"];
    ${FAKE_CLOCK}
    async function* open(token) {
      for (const [seconds, type] of "${script}".split(", ").map((step) => step.split(" "))) {
        await kit.delay(seconds * 1000, token);
        if (type === "fail") throw new Error("Broken");
        if (type === "stop") stop.cancel("Stop");
        yield { type, text: type === "text" ? letters.shift() : undefined };
      }
    }
    readAnswer(open, stop.token).catch((error) => error.message).then((end) => console.log(end, "at", clock.now / 1000));
    await clock.runAllAsync();
    console.log(clock.now / 1000, kit.inspectToken(stop.token).listeners);`;
  const end = outcome.split(" ").at(-1);
  expect(await runSnippet("function readAnswer", use)).toEqual(printed(`${outcome}\n${end} 0`));
});

const READ = `
  async function read(task, most = Infinity) {
    const items = [];
    for await (const item of withCancellation(task, token)) if (items.push(item) >= most) break;
    return items.join();
  }
  const report = (promise) => promise.catch((error) => error.code ?? error.message).then(console.log);`;

test("lines and a child's output can be left, and their failures reach the loop", async () => {
  const use = `${READ}
    const node = (code) => outputOf("node", ["--eval", code]);
    await report(read(linesOf(process.execPath), 1).then(() => "left"));
    await report(read(linesOf("missing")));
    await report(read(node("setInterval(() => console.log('more'), 5)"), 2));
    await report(read(node("console.log('some'), process.exitCode = 3")));
    await report(read(outputOf("no-such-command", [])));`;
  expect(await runSnippet("const outputOf", use)).toEqual(
    printed("Hello\nleft\nENOENT\nmore,more\nnode exited with 3\nENOENT"),
  );
});

test("a gRPC call is cancelled by a break, and its failure reaches the loop", async () => {
  const use = `${READ}
    const { Client, credentials, Server, ServerCredentials } = ${moduleOf("@grpc/grpc-js")};
    const server = new Server(), [encode, decode] = [(text) => Buffer.from(text), String];
    let hasHeard;
    const heard = new Promise((resolve) => (hasHeard = resolve));
    server.register("/Test/List", (call) => {
      call.write("first");
      if (call.request === "fail") call.emit("error", { code: 13 });
      else if (call.request === "end") call.end();
      else call.on("cancelled", () => hasHeard("the server heard"));
    }, encode, decode, "serverStream");
    const port = await new Promise((resolve) =>
      server.bindAsync("127.0.0.1:0", ServerCredentials.createInsecure(), (_, port) => resolve(port)));
    const client = new Client("127.0.0.1:" + port, credentials.createInsecure(), { "grpc.enable_http_proxy": 0 });
    const list = (request) => repliesOf(() => client.makeServerStreamRequest("/Test/List", encode, decode, request));
    for (const outcome of [read(list("stall"), 1), heard]) await report(outcome);
    await report(read(list("end")));
    await report(read(list("fail")));
    client.close(), server.forceShutdown();`;
  expect(await runSnippet("function repliesOf", use)).toEqual(
    printed("Hello\nfirst\nthe server heard\nfirst\n13"),
  );
});

test.concurrent.each([
  ["/silent", "Timed out after 1000 ms"],
  ["/stall", "Timed out after 1500 ms of waiting for an item"],
])(
  "the headers and the body each have their timeout, and the process can exit: %s",
  async (path, says) => {
    using site = await serve(answerOrStall);
    const change = (code) =>
      code
        .replace("5000", "1000")
        .replace(/30_?000/, "1500")
        .replace("(url,", `("${site.url}${path}",`)
        .replace(/^console[^]*/m, "");
    const use = "await download(token).catch(({ message }) => console.log(message));";
    expect(await runSnippet("return [response.status, bytes]", use, [/^[^]*$/, change])).toEqual(
      printed(says),
    );
  },
);
