import assert from "node:assert/strict";
import { test } from "node:test";
import { GetObjectCommand, ListObjectsV2Command, S3Client } from "@aws-sdk/client-s3";
import { CancellationToken, isCancellationOf, runAll } from "cancelkit";
import { serve } from "./support.js";

/** A client of a server that sends part of each body, and then calls `next` with the response. */
async function connect(t, next) {
  const endpoint = await serve(t, (_request, response) => {
    response.write("<part", () => setTimeout(next, 200, response));
  });
  // With all of these given, it looks nothing up.
  const client = new S3Client({
    endpoint,
    forcePathStyle: true,
    region: "local",
    defaultsMode: "standard",
    credentials: { accessKeyId: "none", secretAccessKey: "none" },
    maxAttempts: 1,
  });
  t.after(() => client.destroy());
  return (Command, token) =>
    client.send(new Command({ Bucket: "b", Key: "k" }), { abortSignal: token.signal });
}

for (const [name, read] of Object.entries({
  "an object's Body": async (send, token) =>
    (await send(GetObjectCommand, token)).Body.transformToString(),
  "an answer that the client reads itself": (send, token) => send(ListObjectsV2Command, token),
})) {
  test(`cancelling S3 in ${name} gives a plain cancellation`, async (t) => {
    const { token, cancel } = CancellationToken.create();
    const send = await connect(t, () => cancel());
    const error = await runAll([(own) => read(send, own)], token).catch((thrown) => thrown);
    assert.equal(error.suppressed, undefined);
    assert.equal(error, token.signal.reason);
  });

  test(`S3 breaking off in ${name} is a failure`, async (t) => {
    const { token } = CancellationToken.create();
    const send = await connect(t, (response) => response.destroy());
    const error = await runAll([(own) => read(send, own)], token).catch((thrown) => thrown);
    assert.deepEqual([error.code, isCancellationOf(error, token)], ["ECONNRESET", false]);
  });
}
