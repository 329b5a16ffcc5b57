"""Writing the records that survive deduplication."""

from pathlib import Path
from typing import Any

from ..._core.properties import find_column, unused
from ..._store.tables import Id
from ...errors import InputError
from .writing import write_features, write_json_lines, write_rows

_FORMATS = {
    "geometries": (".geojson", ".json", ".geojsonl", ".jsonl", ".parquet", ".gpkg", ".csv"),
    "histograms": (".csv", ".jsonl", ".parquet"),
}
KEEP_FORMATS = (*_FORMATS["geometries"], ".npy", ".npz")


def check_keeping(kind: str, path: Path) -> None:
    formats = _FORMATS.get(kind, _FORMATS["geometries"])
    if path.suffix.lower() not in formats:
        raise InputError(f"{path}: these {kind} can be written as {', '.join(formats)}")


def write_items(
    kind: str,
    items: Any,
    ids: list[Id],
    properties: list[dict[str, Any]],
    crs: str | None,
    path: Path,
) -> None:
    """Write shapely geometries, or dicts of key to weight, in a form that `read` takes again."""
    rows = _with_ids(ids, properties)
    if kind != "histograms":
        write_features(items, rows, crs, path)
    elif path.suffix.lower() == ".jsonl":
        write_json_lines(
            (row | {"weights": weights} for row, weights in zip(rows, items, strict=True)), path
        )
    else:
        from ..formats.table import table_of

        cells = [
            {**row, "key": key, "weight": weight}
            for row, weights in zip(rows, items, strict=True)
            for key, weight in weights.items()
        ]
        names = dict.fromkeys(["id", "key", "weight", *(name for row in rows for name in row)])
        write_rows([table_of(cells, list(names))], path)


def _with_ids(ids: list[Id], properties: list[dict[str, Any]]) -> list[dict[str, Any]]:
    names = list(dict.fromkeys(name for row in properties for name in row))
    column = find_column(names, "id")
    if column is not None and [row.get(column) for row in properties] == ids:
        return properties
    name = unused("id", names)
    return [{name: id_, **row} for id_, row in zip(ids, properties, strict=True)]
