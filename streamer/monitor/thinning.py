"""A series that grows coarser rather than longer, so that the whole of a long session stays in view."""

from typing import Generic, Protocol, Self, TypeVar


class Joinable(Protocol):
    count: int  # of the items that it stands for

    def join(self, later: Self) -> Self: ...


Item = TypeVar("Item", bound=Joinable)


class Thinned(Generic[Item]):
    """At most `limit` items. When it is full, neighbours are joined, and later items come in twice as coarse."""

    def __init__(self, limit: int) -> None:
        self.items: list[Item] = []
        self._limit, self._stride = limit, 1

    def add(self, item: Item) -> None:
        items = self.items
        if len(items) == self._limit and items[-1].count >= self._stride:
            items[:] = [first.join(second) for first, second in zip(items[::2], items[1::2], strict=True)]
            self._stride *= 2
        if items and items[-1].count < self._stride:
            items[-1] = items[-1].join(item)
        else:
            items.append(item)
