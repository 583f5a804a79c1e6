"""The protocol of a method: a live scoring node, and the trainer that fits it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, TypeAlias

import numpy as np

from nodes.messages import Array, Evidence, Message, Picture, Signal
from nodes.node import Fitted, Node

# One subject: for each of their recordings, all that reached the scorer, notes and the closing `End` included.
Features: TypeAlias = Sequence[Sequence[Message]]


class Map(Protocol):
    """Runs a module-level function over jobs, on the local cores or a cluster, and yields the results in order."""

    def __call__(self, function: Callable[[Any], Any], jobs: Iterable[Any], /) -> Iterator[Any]: ...


@dataclass(frozen=True)
class Fit:
    fitted: Fitted
    held_out: Array  # (training subjects, classes): each one's final scores from an inner fold that left them out
    notices: tuple[str, ...] = ()  # what the user should hear, such as a Gram matrix that is not positive definite


class Trainer(ABC):
    """Fits one method on any subset of a cohort.

    The constructor may precompute what depends on one subject, or on one pair of subjects, and on no label. Everything
    else is chosen in `fit`, from the subjects in `train` alone.
    """

    def __init__(self, settings: Any, signal: Signal, subjects: Sequence[Features], run: Map) -> None:
        self.settings = settings
        self.signal = signal

    @classmethod
    def check(cls, settings: Any, signal: Signal) -> None:
        """Raises `BadInput` before any long work, if training cannot succeed. By default it always can."""
        return

    @abstractmethod
    def fit(self, train: Array, labels: Array, classes: tuple[str, ...], seed: int) -> Fit:
        """`train` holds indices of subjects, and `labels` the index in `classes` of each of those."""

    def shortcut(self, train: Array, labels: Array, classes: tuple[str, ...], seed: int, test: Array) -> Array | None:
        """The final scores that the live node would give `test` after `fit`, where a much quicker way exists."""
        return None


class Scorer(Node):
    """A method's last node: it turns features into `Evidence`, exactly one for each clean window."""

    emits: ClassVar[dict[str, type[Message]]] = {"out": Evidence, "pictures": Picture}

    @classmethod
    def trainer(cls) -> type[Trainer]:
        raise NotImplementedError

    @classmethod
    def extend(
        cls, settings: Any, signal: Signal, fitted: Fitted, subject: Features, label: int, seed: int
    ) -> Fit | None:
        """The fit with one more subject at the end, from `fitted` alone. None if the method needs the whole cohort."""
        return None

    @classmethod
    def localise(
        cls, settings: Any, signal: Signal, fitted: Fitted, people: Sequence[Features], labels: Array
    ) -> dict[str, Array]:
        """More arrays for `fitted`, with "site_" in their names, that undo how another site's `people` differ from the
        training subjects of their classes. By default there are none, and calibration only moves the scores."""
        return {}


def inner_folds(labels: Array, seed: int, folds: int = 5) -> list[tuple[Array, Array]]:
    """Stratified (train, test) positions in `labels`. Every class needs two subjects, so each fold trains on all."""
    order = np.random.default_rng(seed).permutation(len(labels))
    order = order[np.argsort(labels[order], kind="stable")]
    count = min(folds, len(labels))
    fold = np.empty(len(labels), int)
    fold[order] = np.arange(len(labels)) % count
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(count)]
