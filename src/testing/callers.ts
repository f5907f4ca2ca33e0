// Finds the line of the user's code that a call came from.

/** Enough to get past the frames of helpers within helpers. */
const FRAMES = 40;

/** An error is cheap to make, since its stack is put into words only when it is read. */
export function captureCaller(): Error {
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, "stackTraceLimit", FRAMES);
  const error = new Error();
  Reflect.set(Error, "stackTraceLimit", limit);
  return error;
}

/** The first frame that is neither ours nor the platform's, as "at name (file:line:column)". */
export function placeOf(caller: Error): string | undefined {
  const frames = (caller.stack ?? "").split("\n").filter((line) => /:\d+/.test(line));
  // The top frame is this file's, so it shows where the package is. It is in src with source maps.
  const home = /([\\/][^:]*)(?:dist[\\/]\w+|src)[\\/]testing[\\/]/.exec(
    frames[0]?.replace("file://", "") ?? "",
  )?.[1];
  const isOurs = (frame: string) =>
    ["dist", "src"].some((name) => frame.includes(`${home}${name}`));
  const frame = frames.find((each) => !isOurs(each) && !/[( ]node:/.test(each));
  return frame?.trim();
}
