// A call may not push the token out of its parameter. Compiled, and never run.

import { type CancellationToken, latest } from "cancelkit";
import { useCancellableCallback } from "cancelkit/react";
import { useActionState } from "react";

const save = useCancellableCallback(async (token) => token.reason);
const search = latest(async (query: string, _token: CancellationToken) => query);
const inferred = latest((query: string, token) => query + token.reason);
const explicit = latest<[string], string>((query, token) => query + token.reason);
const tokenless = latest(() => 1);
const many = latest((..._args: [...string[], CancellationToken]) => 1);
const method = latest(function (this: { id: number }, _token: CancellationToken) {
  return this.id;
});

export const allowed = [
  <button onClick={() => save()} />,
  <button onClick={tokenless} />,
  search("a"),
  search.call(undefined, "a"),
  search.apply(undefined, ["a"]),
  search.bind(undefined)("a"),
  search(...(["a"] as [string])),
  many("a", "b"),
  { id: 1, method }.method(),
  Promise.resolve("a").then(search),
  Promise.resolve().finally(save),
  setTimeout(save, 5),
];
const send = useCancellableCallback(async (_form: FormData, token) => void token.reason, {
  ifCancelled() {},
});
export const form = <form action={send} />;
export const state: number = useActionState(
  useCancellableCallback(
    async (count: number, _form: FormData, token) => count + token.timeRemaining,
    {
      ifCancelled: (count) => count,
    },
  ),
  0,
)[0];
export const plain: (query: string) => Promise<string> = search;
export const action: () => void = save;
export const wrapped = (...args: Parameters<typeof search>): ReturnType<typeof search> =>
  search(...args);
export const standIn: typeof search = Object.assign(async (query: string) => query, {
  cancel() {},
});
export function generic<A extends unknown[], T>(fn: (...args: [...A, CancellationToken]) => T) {
  const call: (...args: A) => Promise<T> = latest<A, T>(fn);
  return (...args: A) => [call, latest<A, T>(fn)(...args)];
}

// refused
void (<button onClick={save} />);
// refused
["a"].forEach(search);
// refused
["a"].map(inferred);
// refused
["a"].map(explicit);
// refused
addEventListener("click", save);
// refused
Promise.resolve("a").then(save);
// refused
search("a", 1);
// refused
[new FormData()].forEach(send);
