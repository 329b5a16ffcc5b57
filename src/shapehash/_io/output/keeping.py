"""Writing the records that survive deduplication."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.arrow import table_of
from ..._core.collection import Collection
from ..._core.properties import find_column, unused
from ..._kinds import KINDS
from ..._store.tables import Id
from ..._util.arrays import Ints
from ...errors import InputError
from ..registry import FEATURE_EXTENSIONS, TABLE_EXTENSIONS, save_features, save_table
from ..source import FileSource
from .tables import write_json_lines


def keeper(items: Collection, source: FileSource | None, path: Path) -> Callable[[Ints], None]:
    """Return a function that writes the records in some rows. Call it early, to fail early."""
    if (
        source
        and len(source.files) == 1
        and (copy := source.files[0][1].copiers.get(path.suffix.lower()))
    ):
        return lambda rows: copy(np.isin(items.records(), rows), path)
    kind = KINDS[items.item_type.name]
    formats = FEATURE_EXTENSIONS if kind.dimension else TABLE_EXTENSIONS
    if path.suffix.lower() not in formats:
        raise InputError(f"{path}: these {kind.name} can be written as {', '.join(formats)}")
    return partial(_write_items, items, path)


def _write_items(collection: Collection, path: Path, kept: Ints) -> None:
    """Write in a form that `read` takes again."""
    items = collection.exported(kept)
    rows = _with_ids(collection.ids(kept).tolist(), collection.properties.at(kept))
    if KINDS[collection.item_type.name].dimension:
        save_features(items, rows, collection.crs, path)
    elif path.suffix.lower() == ".jsonl":
        write_json_lines(
            (row | {"weights": weights} for row, weights in zip(rows, items, strict=True)), path
        )
    else:
        cells = [
            {**row, "key": key, "weight": weight}
            for row, weights in zip(rows, items, strict=True)
            for key, weight in weights.items()
        ]
        names = dict.fromkeys(["id", "key", "weight", *(name for row in rows for name in row)])
        save_table([table_of(cells, list(names))], path)


def _with_ids(ids: list[Id], properties: list[dict[str, Any]]) -> list[dict[str, Any]]:
    names = list(dict.fromkeys(name for row in properties for name in row))
    column = find_column(names, "id")
    if column is not None and [row.get(column) for row in properties] == ids:
        return properties
    name = unused("id", names)
    return [{name: id_, **row} for id_, row in zip(ids, properties, strict=True)]
