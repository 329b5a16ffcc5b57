"""The items that a search runs over, in memory or in a file, and how candidates are asked for."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from .._minhash.bands import Banding, PostingRun, RunInMemory
from .._store.blocks import FEATURES, SIGNATURES
from .._util.arrays import Bools, Floats, Ints, evenly_spaced, starts_of
from .._util.workers import Memo, in_chunks
from .inputs import Records
from .item_type import ItemType, Prepared, Report

OVERSAMPLE = 2
MOST_CANDIDATES = 2**20  # held at once by one thread, unless a single query has more


class Items(ABC):
    """Items at positions 0 to count - 1, with the columns that are derived from them.

    A request for some positions gets data that holds at least those, and their places in it. So
    what is in memory is never copied, and what is in a file is read only as far as needed.
    """

    def __init__(self, kind: ItemType[Any], count: int) -> None:
        self.kind, self.count = kind, count
        self.memo = Memo()

    @abstractmethod
    def fetch(self, positions: Ints) -> tuple[Any, Ints]:
        """A batch of the kind."""

    @abstractmethod
    def whole_column(self, name: str) -> NDArray[Any]: ...

    def column(self, name: str, positions: Ints) -> tuple[NDArray[Any], Ints]:
        return self.whole_column(name), positions

    def values(self, name: str, positions: Ints) -> NDArray[Any]:
        """Exactly the rows of a column at these positions."""
        column, places = self.column(name, positions)
        return column[places]

    def unsigned(self) -> Ints:
        return np.flatnonzero(self.whole_column(SIGNATURES)[:, 0] == 0)

    def runs(self, banding: Banding, first_row: int) -> Iterable[PostingRun]:
        """The band postings of at least these items, when they are numbered from `first_row`."""
        return self.memo.get(
            (banding, first_row),
            lambda: [RunInMemory(self.whole_column(SIGNATURES), banding, first_row)],
        )

    def has_signatures(self) -> bool:
        return True


class ItemsInMemory(Items):
    def __init__(self, kind: ItemType[Any], batch: Any, count: int, workers: int) -> None:
        super().__init__(kind, count)
        self._batch, self._workers = batch, workers

    def fetch(self, positions: Ints) -> tuple[Any, Ints]:
        return self._batch, positions

    def whole_column(self, name: str) -> NDArray[Any]:
        return self.memo.get(name, lambda: self._derive(name))

    def has_signatures(self) -> bool:
        return SIGNATURES in self.memo

    def _derive(self, name: str) -> NDArray[Any]:
        if name == FEATURES or not self.count:
            return self.kind.derive(name, self._batch)

        def work(chunk: slice) -> NDArray[Any]:
            batch = self.kind.take(self._batch, np.arange(chunk.start, chunk.stop))
            return self.kind.derive(name, batch)

        pieces = in_chunks(work, self.count, workers=self._workers, label="Signing")
        return np.concatenate(list(pieces))


class Part:
    """The live ones among some items, numbered from `first_row`. None means that all are live."""

    def __init__(self, items: Items, first_row: int = 0, live: Bools | None = None) -> None:
        self.items, self.first_row, self.live = items, first_row, live
        self.memo = Memo()

    def __len__(self) -> int:
        return self.items.count if self.live is None else len(self.positions())

    def positions(self) -> Ints:
        if self.live is None:
            return np.arange(self.items.count)
        return self.memo.get("positions", self.live.nonzero)[0]

    def only(self, positions: Ints) -> "Part":
        live = np.zeros(self.items.count, bool)
        live[positions] = True
        return Part(self.items, self.first_row, live if self.live is None else live & self.live)

    def holds(self, rows: Ints) -> Bools:
        return (rows >= self.first_row) & (rows < self.first_row + self.items.count)


def prepare_all(kind: ItemType[Any], records: Records, workers: int) -> tuple[Part, Report]:
    """Check a user's items and hold them in memory. Their ids default to their positions."""
    given = kind.collect(records.items)
    names = range(len(given)) if records.ids is None else records.ids

    def prepare(chunk: slice) -> tuple[slice, Prepared[Any]]:
        return chunk, records.prepare(kind, given, names, chunk)

    report, batches, live = Report(), [], np.ones(len(given), bool)
    for chunk, prepared in in_chunks(prepare, len(given), workers=workers, label="Checking"):
        report._include(prepared, names[chunk])
        batches.append(prepared.batch)
        live[chunk][list(prepared.skipped)] = False
    batch = kind.concatenate(batches) if batches else kind.decode([])
    return Part(ItemsInMemory(kind, batch, len(given), workers), 0, live), report


def score_rows(queries: Items, positions: Ints, parts: Sequence[Part], rows: Ints) -> Floats:
    """The measures between the queries at `positions` and the items in `rows`, pair by pair."""
    kind = queries.kind
    values = np.empty((len(rows), len(kind.measures)))
    if len(rows):
        left, places = queries.fetch(positions)
        for part, here in by_part(parts, rows):
            right = part.items.fetch(rows[here] - part.first_row)
            values[here] = kind.score(left, places[here], *right)
    return values


def by_part(parts: Sequence[Part], rows: Ints) -> Iterator[tuple[Part, Ints | slice]]:
    """Each part that holds some of these rows, with their places among them."""
    lowest, highest = (int(rows.min()), int(rows.max())) if len(rows) else (-1, -1)
    for part in parts:
        start, stop = part.first_row, part.first_row + part.items.count
        if start <= lowest and highest < stop:
            yield part, slice(None)
        elif start <= highest and lowest < stop and len(here := np.flatnonzero(part.holds(rows))):
            yield part, here


def row_count(parts: Sequence[Part]) -> int:
    """Removed and skipped rows included."""
    return sum(part.items.count for part in parts)


def spread(parts: Sequence[Part], count: int) -> list[tuple[Part, Ints]]:
    """The positions of at most `count` evenly spaced live items, in each part that has some."""
    starts = starts_of([len(part) for part in parts])
    ranks = evenly_spaced(int(starts[-1]), count)
    return [
        (part, part.positions()[here - start])
        for part, start, stop in zip(parts, starts, starts[1:], strict=False)
        if len(here := ranks[(ranks >= start) & (ranks < stop)])
    ]


class QueryBatch(NamedTuple):
    """A request for candidates, with one entry in each array for each query."""

    queries: Items
    positions: Ints
    floors: Floats  # the lowest score of interest
    after: Ints  # only later items are wanted, which gives each pair within one set once
    # If not 0, only so many of each query's best are wanted. An index that cannot tell which those
    # are proposes OVERSAMPLE times as many of the most promising, and their ties.
    best: int = 0

    def only(self, chosen: Ints) -> "QueryBatch":
        return self._replace(
            positions=self.positions[chosen], floors=self.floors[chosen], after=self.after[chosen]
        )


class Candidates(NamedTuple):
    query: Ints  # into the probe's arrays
    item: Ints
    bound: Floats  # no lower than the score; by a hashed route, with the promised probability
    effort: float = 0.0  # roughly, in microseconds; computed from counts, so that plans repeat
    complete: bool = False  # the `best` that were asked for are surely among these

    @classmethod
    def buffer(cls, queries: int, items: int) -> Self:
        """Buffers for a kernel to fill."""
        size = min(queries * items, max(MOST_CANDIDATES, items))
        return cls(np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size))

    @classmethod
    def joined(cls, pieces: Sequence["Candidates"]) -> Self:
        filled = [chunk for chunk in pieces if len(chunk.item)] or [cls.buffer(0, 0)]
        query, item, bound = filled[0][:3]
        if len(filled) > 1:
            query, item, bound = (np.concatenate([chunk[n] for chunk in filled]) for n in range(3))
        effort, complete = sum(p.effort for p in pieces), all(p.complete for p in pieces)
        return cls(query, item, bound, effort, complete)

    def filled(self, count: int, effort: float) -> "Candidates":
        """The part that a kernel filled. A negative count means that it ran out of room."""
        if count < 0:
            raise BufferFullError
        return Candidates(self.query[:count], self.item[:count], self.bound[:count], effort)

    def where(self, chosen: Bools) -> "Candidates":
        places = np.flatnonzero(chosen)
        return self._replace(
            query=self.query[places], item=self.item[places], bound=self.bound[places]
        )


class BufferFullError(Exception):
    """Too many candidates at once: ask again with fewer queries."""


class CandidateIndex(Protocol):
    """Proposes the live items of one part. `QueryBatch.after` and `Candidates.item` are positions."""

    def propose(self, probe: QueryBatch) -> Candidates: ...
