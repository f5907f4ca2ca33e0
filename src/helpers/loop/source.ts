// Tells what kind of source a value is, and gives it the reader for that kind.

import { wrongArgument } from "../../base/checks.js";
import { asyncIteratorKey, hasMethods, isIterable } from "../../base/shapes.js";
import { type Lines, linesReader } from "./lines-reader.js";
import { iteratorReader, type Reader, syncReader } from "./reader.js";
import { type NodeStream, nodeStreamReader, webStreamReader } from "./stream-readers.js";

export type Source<T> = Iterable<T> | AsyncIterable<T>;

export function isAsyncSource(source: unknown): source is AsyncIterable<unknown> {
  return hasMethods(source, asyncIteratorKey()) || hasMethods(source, "getReader");
}

export function isSource(source: unknown): source is Source<unknown> {
  return isIterable(source) || isAsyncSource(source);
}

export function checkSource(name: string, source: unknown): void {
  if (isSource(source)) return;
  throw wrongArgument(name, source, "an iterable or an async iterable");
}

export function openReader<T>(source: Source<T>): Reader<T> {
  if (hasMethods(source, "getReader"))
    return webStreamReader(source as unknown as ReadableStream<T>);
  if (!isAsyncSource(source)) return syncReader(source[Symbol.iterator]());
  if (hasMethods(source, "pipe", "destroy")) return nodeStreamReader(source as NodeStream<T>);
  if (hasMethods(source, "getPrompt")) return linesReader(source as Lines<T>);
  return iteratorReader((source as AsyncIterable<T>)[asyncIteratorKey()]());
}
