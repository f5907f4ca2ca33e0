/** Tokens as plainly as they can be: every change is pushed through the whole graph at once. */
export class EagerModel {
  time = 0;
  /** In the order they were made, so parents come first. */
  tokens = [];
  #deadlinesSet = 0;

  add(kind, parents = []) {
    const token = { kind, parents, cancelled: false, reason: undefined, disposed: false };
    this.tokens.push(token);
    this.#spread();
    return token;
  }

  cancel(token, reason) {
    if (token.cancelled || token.disposed) return;
    Object.assign(token, { cancelled: true, reason, origin: token });
    this.#spread();
  }

  cancelAfter(token, ms) {
    if (token.cancelled || token.disposed) return;
    token.deadline = { ms, time: this.time + Math.max(ms, 0), order: this.#deadlinesSet++ };
    this.advanceTo(this.time);
  }

  dispose(token) {
    if (!token.cancelled)
      Object.assign(token, { disposed: true, parents: [], deadline: undefined });
  }

  advanceTo(time) {
    this.time = time;
    const due = this.tokens.filter((token) => token.deadline?.time <= time);
    due.sort((a, b) => a.deadline.time - b.deadline.time || a.deadline.order - b.deadline.order);
    for (const token of due) this.cancel(token, `Timed out after ${token.deadline.ms} ms`);
  }

  read(token) {
    return {
      isCancellationRequested: token.cancelled,
      reason: token.reason,
      timeRemaining: this.#timeRemaining(token),
      canBeCancelled: this.#canBeCancelled(token),
    };
  }

  #timeRemaining(token) {
    if (token.cancelled) return 0;
    const inherited = token.parents.map((parent) => this.#timeRemaining(parent));
    if (token.kind === "all") return Math.max(...inherited);
    return Math.min((token.deadline?.time ?? Infinity) - this.time, ...inherited);
  }

  #canBeCancelled(token) {
    if (token.kind === "source") return !token.disposed;
    const quantifier = token.kind === "all" ? "every" : "some";
    return token.cancelled || token.parents[quantifier]((each) => this.#canBeCancelled(each));
  }

  #spread() {
    for (const token of this.tokens) {
      if (token.cancelled) continue;
      const cancelled = token.parents.filter((parent) => parent.cancelled);
      if (token.kind !== "all" && cancelled.length > 0) {
        const { reason, origin } = cancelled[0];
        Object.assign(token, { cancelled: true, reason, origin });
      } else if (token.kind === "all" && cancelled.length === token.parents.length) {
        Object.assign(token, { cancelled: true, reason: cancelled.map((each) => each.reason) });
      }
    }
  }
}
