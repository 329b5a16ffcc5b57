"""The result of a search."""

import html
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._store.tables import Id
from .._util.arrays import Floats, Ints
from ..errors import InputError
from .arrow import Columns, arrow_column, arrow_table
from .inputs import Report
from .properties import property_columns

if TYPE_CHECKING:
    import pandas
    import pyarrow
    import scipy.sparse

Names = str | Iterable[str] | None

_SHOWN = 10  # rows in a notebook


class Match(NamedTuple):
    left: Id
    right: Id
    score: float


class Side(NamedTuple):
    """Where the items on one side of some matches came from."""

    positions: Ints  # of each match's item among `size` of them
    size: int
    read: Callable[[str], list[Any]] | None  # gives a property of each match's item

    def __reduce__(self) -> tuple[Any, ...]:
        return Side, (self.positions, self.size, None)  # the inputs stay in this process

    def __deepcopy__(self, memo: Any) -> "Side":
        return self


class Matches:
    """Matching pairs with their exact scores, by `left`, best first.

    Iterating gives (left, right, score). A kind's further columns are attributes too: polygons have
    `left_covered` and `right_covered`, the share of that side's area that the other covers.

    Attributes
    ----------
    left, right : ndarray
        Positions in the inputs, or the ids of stored items.
    score : ndarray
        The similarity or the distance.
    route : str
        The route that proposed the pairs.
    reports : tuple of Report
        What was repaired and skipped in each input that is not stored.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.histograms.pairs([[9, 1], [0, 5], [9, 0]])
    Matches: 1 by route 'columns'
      0  2  0.9
    """

    def __init__(
        self,
        columns: Mapping[str, NDArray[Any]],
        route: str,
        reports: tuple[Report, ...],
        sides: Sequence[Side] = (),
        mirrored: bool = False,
    ) -> None:
        self._columns, self._sides, self._mirrored = dict(columns), sides, mirrored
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

    def to_pandas(self, *, columns: Names = None) -> "pandas.DataFrame":
        """Return all the columns as a DataFrame. Needs pandas.

        Parameters
        ----------
        columns : str or list of str, optional
            Properties to add, as `left_NAME` and `right_NAME` for each side that has them. Those
            of stored items are read from the index now, by id.

        Returns
        -------
        pandas.DataFrame

        Raises
        ------
        InputError
            If neither side has a column, or a stored item has since been removed.
        StoreError
            If the properties are in an index in memory that has been closed.

        Examples
        --------
        >>> import shapehash as sh
        >>> matches = sh.polygons.pairs(sh.read("examples/buildings.geojson"), threshold=0.9)
        >>> matches.to_pandas(columns="source")[["left_source", "right_source"]].values.tolist()
        [['survey', 'import']]
        """
        import pandas

        def series(values: list[Any]) -> Any:
            with_gaps = set(map(type, values)) == {int, type(None)}  # floats would round large ids
            return (
                arrow_column(values).to_pandas(types_mapper=pandas.ArrowDtype)
                if with_gaps
                else pandas.Series(values)
            )

        return pandas.DataFrame(self._with(columns, series))

    def to_arrow(self, *, columns: Names = None) -> "pyarrow.Table":
        """Return all the columns as an Arrow table. Nested or mixed values become text.

        Parameters
        ----------
        columns : str or list of str, optional
            Properties to add, as `left_NAME` and `right_NAME` for each side that has them. Those
            of stored items are read from the index now, by id.

        Returns
        -------
        pyarrow.Table

        Raises
        ------
        InputError
            If neither side has a column, or a stored item has since been removed.
        StoreError
            If the properties are in an index in memory that has been closed.

        Examples
        --------
        >>> import shapehash as sh
        >>> sh.histograms.pairs([[1, 1], [1, 1]]).to_arrow().to_pylist()
        [{'left': 0, 'right': 1, 'score': 1.0}]
        """
        return arrow_table(self._with(columns, arrow_column))

    def to_sparse(self) -> "scipy.sparse.csr_array":
        """Return the scores as a sparse array, for clustering. A distance of 0 is a stored zero.

        Returns
        -------
        scipy.sparse.csr_array
            A row for each item on the left and a column for each on the right, by position; for
            an index, by position in `list(index)`. Pairs within one set fill both triangles.

        Examples
        --------
        >>> import shapehash as sh
        >>> sh.histograms.pairs([[9, 1], [0, 5], [9, 0]]).to_sparse().toarray()
        array([[0. , 0. , 0.9],
               [0. , 0. , 0. ],
               [0.9, 0. , 0. ]])
        """
        import scipy.sparse

        (left, height, _), (right, width, _) = self._sides
        # Some of SciPy and scikit-learn takes only 32-bit positions.
        ends, scores = np.array([left, right], np.int32), self.score
        if self._mirrored:
            ends, scores = np.hstack([ends, ends[::-1]]), np.tile(scores, 2)
        return scipy.sparse.csr_array((scores, tuple(ends)), shape=(height, width))

    def _with(self, names: Names, convert: Callable[[list[Any]], Any]) -> Columns:
        readers = [side.read for side in self._sides if side.read]
        names = [names] if isinstance(names, str) else list(() if names is None else names)
        if names and not readers:
            raise InputError("pickled matches have no properties; ask for columns before pickling")
        found = property_columns(
            names, dict(zip(("left_", "right_"), readers, strict=False)), self._columns
        )
        return self._columns | {name: convert(values) for name, values in found.items()}
