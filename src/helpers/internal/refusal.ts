import { ignore } from "../../shared/cancelling.js";

/** A rejected promise that knows whether anybody handles it. `await` goes round the `then` of a plain one. */
export class Refusal extends Promise<never> {
  isHandled = false;

  /** Ignoring it is no unhandled rejection. */
  static with(error: unknown): Refusal {
    const refusal = new Refusal((_resolve, reject) => reject(error));
    void refusal.catch(ignore);
    refusal.isHandled = false;
    return refusal;
  }

  override then<A = never, B = never>(
    onFulfilled?: ((value: never) => A | PromiseLike<A>) | null,
    onRejected?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.isHandled = true;
    return super.then(onFulfilled, onRejected);
  }
}
