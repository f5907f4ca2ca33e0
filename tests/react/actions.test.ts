/** @jest-environment jsdom */

// React treats an action that rejects as a crash, and unmounts the page. Actions came with React 19.

import { act, render } from "@testing-library/react";
import { delay } from "cancelkit";
import { useCancellableCallback } from "cancelkit/react";
import { Component, createElement as h, useActionState, useState, useTransition } from "react";

class Boundary extends Component {
  state = {};
  static getDerivedStateFromError = (error) => ({ error });
  render = () => (this.state.error ? `crashed: ${this.state.error.name}` : this.props.children);
}

async function submitIn(Page) {
  const { container } = render(h(Boundary, null, h(Page)), {
    reactStrictMode: true,
    onCaughtError() {},
  });
  await act(async () => container.querySelector("form").requestSubmit());
  return container;
}

const untilCancelled = (...args) => delay(Infinity, args.at(-1));

describe.each([
  ["with ifCancelled", { ifCancelled: (previous) => previous }, "alive"],
  ["without it", {}, "crashed: AbortError"],
])("%s", (_name, options, outcome) => {
  test.each([
    ["a form's action", (send) => ["alive", send]],
    ["the action of useActionState", (send) => useActionState(send, "alive")],
  ])(`cancelling %s leaves the page "${outcome}"`, async (_what, useAction) => {
    let send;
    const page = await submitIn(() => {
      send = useCancellableCallback(untilCancelled, options);
      const [text, action, isPending] = useAction(send);
      return h("form", { action }, isPending ? "pending" : text);
    });
    await act(async () => send.cancel());
    expect(page.textContent).toBe(outcome);
  });

  test(`unmounting a child in its parent's transition leaves the page "${outcome}"`, async () => {
    let hide;
    function Child({ start }) {
      const send = useCancellableCallback(untilCancelled, options);
      return h("form", { onSubmit: (event) => (event.preventDefault(), start(() => send(1))) });
    }
    const page = await submitIn(() => {
      const [[isShown, show], [, start]] = [useState(true), useTransition()];
      hide = () => show(false);
      return isShown ? h(Child, { start }) : "alive";
    });
    await act(async () => hide());
    expect(page.textContent).toBe(outcome);
  });
});
