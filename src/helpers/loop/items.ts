// Tells what kind of iterable or stream a loop was given, and picks the reader for that kind.

import { wrongArgument } from "../../base/checks.js";
import { asyncIteratorKey, hasMethods, isIterable } from "../../base/shapes.js";
import { type Lines, linesReader } from "./lines-reader.js";
import { iteratorReader, type Reader, syncReader } from "./reader.js";
import { type NodeStream, nodeStreamReader, webStreamReader } from "./stream-readers.js";

export type Items<T> = Iterable<T> | AsyncIterable<T>;

export function isAsyncItems(items: unknown): items is AsyncIterable<unknown> {
  return hasMethods(items, asyncIteratorKey()) || hasMethods(items, "getReader");
}

export function isItems(items: unknown): items is Items<unknown> {
  return isIterable(items) || isAsyncItems(items);
}

export function checkItems(name: string, items: unknown): void {
  if (isItems(items)) return;
  throw wrongArgument(name, items, "an iterable or an async iterable");
}

export function openReader<T>(items: Items<T>): Reader<T> {
  if (hasMethods(items, "getReader")) return webStreamReader(items as unknown as ReadableStream<T>);
  if (!isAsyncItems(items)) return syncReader(items[Symbol.iterator]());
  if (hasMethods(items, "pipe", "destroy")) return nodeStreamReader(items as NodeStream<T>);
  if (hasMethods(items, "getPrompt")) return linesReader(items as Lines<T>);
  return iteratorReader((items as AsyncIterable<T>)[asyncIteratorKey()]());
}
