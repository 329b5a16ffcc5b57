"""The result of a search."""

import html
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._store.tables import Id
from .._util.arrays import Floats
from .arrow import arrow_table
from .inputs import Report

if TYPE_CHECKING:
    import pandas
    import pyarrow

_SHOWN = 10  # rows in a notebook


class Match(NamedTuple):
    left: Id
    right: Id
    score: float


class Matches:
    """Matching pairs with their exact scores, by `left`, best first.

    `left`, `right` and `score` are NumPy columns, and so are a kind's further measures: polygons
    have `left_covered` and `right_covered`, the share of that side's area that the other covers.
    `route` names the route that proposed the pairs. `reports` holds, for each input that was not
    stored in an index, what was repaired and skipped in it. Iterating gives (left, right, score).
    """

    def __init__(
        self, columns: Mapping[str, NDArray[Any]], route: str, reports: tuple[Report, ...]
    ) -> None:
        self._columns = dict(columns)
        self.left: NDArray[Any] = columns["left"]
        self.right: NDArray[Any] = columns["right"]
        self.score: Floats = columns["score"]
        self.route = route
        self.reports = reports

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name.startswith("_") or name not in self._columns:
            raise AttributeError(f"these matches have no column {name!r}")
        return self._columns[name]

    def __len__(self) -> int:
        return len(self.score)

    def __iter__(self) -> Iterator[Match]:
        return map(Match, self.left.tolist(), self.right.tolist(), self.score.tolist())

    def __repr__(self) -> str:
        shown = [column[:5].tolist() for column in (self.left, self.right, self.score)]
        rows = [f"  {i!r}  {j!r}  {score:.6g}" for i, j, score in zip(*shown, strict=True)]
        title = f"Matches: {len(self):,} by route {self.route!r}"
        return "\n".join([title, *rows, *(["  ..."] if len(self) > len(rows) else [])])

    def _repr_html_(self) -> str:
        """For notebooks. Ids are escaped, so that they stay text."""

        def cell(value: Any) -> str:
            text = f"{value:.4g}" if isinstance(value, float) else str(value)
            return f"<td>{html.escape(text)}</td>"

        rows = zip(*(column[:_SHOWN].tolist() for column in self._columns.values()), strict=True)
        body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
        head = "".join(f"<th>{name}</th>" for name in self._columns)
        title = f"{len(self):,} matches by route <code>{self.route}</code>"
        if len(self):
            low, middle, high = np.quantile(self.score, [0, 0.5, 1])
            title += f". Scores run from {low:.4g} to {high:.4g}, with median {middle:.4g}"
        more = f"<p>and {len(self) - _SHOWN:,} more</p>" if len(self) > _SHOWN else ""
        return f"<p>{title}.</p><table><tr>{head}</tr>{body}</table>{more}"

    def to_pandas(self) -> "pandas.DataFrame":
        """All the columns as a DataFrame. Needs pandas."""
        import pandas

        return pandas.DataFrame(self._columns)

    def to_arrow(self) -> "pyarrow.Table":
        """All the columns as an Arrow table. Ids that fit no one Arrow type become text."""
        return arrow_table(self._columns)
