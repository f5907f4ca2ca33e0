// A circular doubly linked list whose items carry their own pointers, so that adding and removing
// are O(1) and allocate nothing.

export interface List<T> {
  first: T | undefined;
  count: number;
}

export interface ListItem<T> {
  /** The list that the item is in, if any. */
  list: List<T> | undefined;
  previous: T | undefined;
  following: T | undefined;
}

export function append<T extends ListItem<T>>(list: List<T>, item: T): void {
  const first = (list.first ??= item);
  const last = first.previous ?? item;
  item.list = list;
  item.previous = last;
  item.following = first;
  last.following = first.previous = item;
  list.count++;
}

/** Takes the item out of its list, if it is in one. It then holds none of its neighbours. */
export function remove<T extends ListItem<T>>(item: T): void {
  const { list, previous, following } = item;
  if (list === undefined) return;
  previous!.following = following;
  following!.previous = previous;
  if (--list.count === 0) list.first = undefined;
  else if (list.first === item) list.first = following;
  item.list = item.previous = item.following = undefined;
}
