import * as kit from "cancelkit";
import { fromProcessSignals } from "cancelkit/node";

const source = new kit.CancellationTokenSource();
const signals = fromProcessSignals([]);

test.each(
  [
    ["source", source, "cancel cancelAfter dispose"],
    ["source", signals, "cancel cancelAfter dispose"],
    ["token", source.token, "onCancellationRequested throwIfCancellationRequested racePromise"],
    ["promise", kit.CancellablePromise.resolve(), "cancel cancelOn"],
    ["limiter", new kit.Limiter(1), "run whenIdle"],
    ["limiter", new kit.KeyedLimiter(1), "run"],
    ["supervisor", new kit.TaskSupervisor({ onError() {} }), "spawn close whenIdle"],
    ["cache", new kit.PromiseCache(), "get has delete clear"],
    ["registry", new kit.TaskRegistry(), "run has keys cancel cancelAll onChange"],
  ].flatMap(([name, object, methods]) =>
    methods.split(" ").map((method) => [`${name}.${method}`, object[method]]),
  ),
)("%s, passed on without its object, says what to write", async (name, method) => {
  for (const receiver of [undefined, new EventTarget()]) {
    await expect(async () => method.call(receiver)).rejects.toEqual(
      new TypeError(`${name} needs its object. Write () => ${name}()`),
    );
  }
});
