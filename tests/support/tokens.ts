import { CancellationTokenSource, inspectToken } from "cancelkit";

export const link = (...tokens) => CancellationTokenSource.createLinkedTokenSource(...tokens);

export const listenersOn = (token) => inspectToken(token).listeners;

/** A token in the shape of VS Code's, with its listeners in view. */
export function editorSource() {
  const listeners = new Set();
  const token = {
    isCancellationRequested: false,
    onCancellationRequested(listener) {
      listeners.add(listener);
      return { dispose: () => listeners.delete(listener) };
    },
  };
  function cancel(reason) {
    Object.assign(token, { isCancellationRequested: true, reason });
    for (const listener of [...listeners]) listener();
  }
  return { token, cancel, listeners };
}
