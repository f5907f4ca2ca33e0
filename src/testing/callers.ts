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

/** The frames that are not ours, each as "at name (file:line:column)". */
function framesOf(caller: Error): string[] {
  const frames = String(caller.stack)
    .split("\n")
    .filter((line) => /:\d+/.test(line));
  // The top frame is this file's, so it shows where the package is. It is in src with source maps.
  const home = /([\\/][^:]*)(?:dist[\\/]\w+|src)[\\/]testing[\\/]/.exec(
    frames[0]?.replace("file://", "") ?? "",
  )?.[1];
  const isOurs = (frame: string) =>
    ["dist", "src"].some((name) => frame.includes(`${home}${name}`));
  return frames.filter((frame) => !isOurs(frame)).map((frame) => frame.trim());
}

const isPlatform = (frame: string): boolean => /[( ]node:/.test(frame);

/** The first frame that is neither ours nor the platform's. */
export function placeOf(caller: Error): string | undefined {
  return framesOf(caller).find((frame) => !isPlatform(frame));
}

/**
 * Whether the platform made the call for itself, as `fetch` does, also from the undici package. With
 * `node:events` it acts for its caller.
 */
export function isPlatformsOwn(caller: Error): boolean {
  const [first, second = ""] = framesOf(caller).filter(
    (frame) => !/node:(internal\/)?events\b/.test(frame),
  );
  return (
    first === undefined ||
    isPlatform(first) ||
    /\bnew _?Request\b.*undici/.test(`${first}\n${second}`)
  );
}
