// Keeps a value on an object that is not ours, out of everyone else's sight. A private field does the
// job of a `WeakMap`, which would cost more than all the rest of a race or a signal.

/** A constructor that returns its argument lets a subclass put a private field on any object. */
class Existing {
  constructor(object: object) {
    return object;
  }
}

/** For engines that refuse a private field on a frozen object. */
let frozen: WeakMap<object, unknown> | undefined;

export class Attached extends Existing {
  readonly #value: unknown;

  private constructor(object: object, value: unknown) {
    super(object);
    this.#value = value;
  }

  /** An object takes one value, once. */
  static set(object: object, value: unknown): void {
    try {
      new Attached(object, value);
    } catch {
      (frozen ??= new WeakMap()).set(object, value);
    }
  }

  static get(object: object): unknown {
    return #value in object ? object.#value : frozen?.get(object);
  }
}
