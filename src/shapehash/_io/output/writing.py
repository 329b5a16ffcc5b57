"""The formats that are written. Every file appears whole or not at all."""

import csv
import io
import itertools
import json
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import shapely

from ..._core.properties import to_json, unused
from ..._util.arrays import Objects, slices
from ..._util.crs import same_crs
from ..._util.files import renamed_when_done, whole_or_nothing
from ...errors import InputError
from ..chunks import DEGREES

if TYPE_CHECKING:
    import pyarrow

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[-+](\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def write_csv(columns: Sequence[Sequence[Any]], file: BinaryIO, delimiter: str = ",") -> None:
    for chunk in slices(len(columns[0]) if columns else 0, 16384):
        batch = list(zip(*(_cells(column[chunk]) for column in columns), strict=True))
        for quoting in csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC:
            text = io.StringIO()
            csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=quoting).writerows(
                batch
            )
            if "\r" not in text.getvalue():  # before Python 3.13, csv would leave that unquoted
                break
        file.write(text.getvalue().encode(errors="backslashreplace"))


def write_json_lines(records: Iterable[Any], path: Path) -> None:
    with whole_or_nothing(path) as file:
        file.writelines(f"{to_json(record)}\n".encode() for record in records)


def write_rows(
    tables: Iterable["pyarrow.Table"],
    path: Path,
    delimiter: str = ",",
    geo: Mapping[str, Any] | None = None,
) -> None:
    """A table that comes in one or more pieces, as CSV, JSON Lines or Parquet."""
    import pyarrow.parquet

    chunks = iter(tables)
    first = next(chunks)
    chunks = itertools.chain([first], chunks)
    if path.suffix.lower() == ".jsonl":
        write_json_lines((record for chunk in chunks for record in chunk.to_pylist()), path)
        return
    with whole_or_nothing(path) as file:
        if path.suffix.lower() == ".csv":
            write_csv([[name] for name in first.column_names], file, delimiter)
            for chunk in chunks:
                write_csv([column.to_pylist() for column in chunk.columns], file, delimiter)
            return
        metadata = {}
        if geo:  # the box of all the rows may be too large for those that are left
            columns = {
                name: {k: v for k, v in c.items() if k != "bbox"}
                for name, c in geo["columns"].items()
            }
            metadata["geo"] = json.dumps({**geo, "columns": columns})
        schema = first.schema.with_metadata(metadata)
        with pyarrow.parquet.ParquetWriter(file, schema, compression="zstd") as writer:
            for chunk in filter(len, chunks):
                try:
                    writer.write_table(chunk.cast(schema))
                except pyarrow.ArrowException as error:
                    raise InputError(
                        f"{path}: a column changes its type, so write CSV instead: {error}"
                    ) from None


def write_geojson(header: Mapping[str, Any], features: Iterable[Any], path: Path) -> None:
    with whole_or_nothing(path) as file:
        opening = to_json({"type": "FeatureCollection", **header, "features": []})
        file.write(opening.removesuffix("]}").encode())
        for number, feature in enumerate(features):
            file.write(f"{',' if number else ''}\n{to_json(feature)}".encode())
        file.write(b"\n]}\n")


def crs_member(crs: str | None) -> dict[str, Any]:
    if same_crs(crs, DEGREES):
        return {}
    name = crs and re.sub(r"^(\w+):(\w+)$", r"urn:ogc:def:crs:\1::\2", crs)
    return {"crs": name and {"type": "name", "properties": {"name": name}}}


def write_features(
    geometries: Objects, rows: list[dict[str, Any]], crs: str | None, path: Path
) -> None:
    """Geometries with their attributes, in the format that the path's extension names."""
    extension = path.suffix.lower()
    if extension in (".geojson", ".json"):
        write_geojson(crs_member(crs), _features(geometries, rows), path)
        return
    if extension in (".geojsonl", ".jsonl"):
        write_json_lines(
            (feature | crs_member(crs) for feature in _features(geometries, rows)), path
        )
        return
    import pyarrow

    from ..formats.table import table_of

    names = list(dict.fromkeys(name for row in rows for name in row))
    name = unused("geometry", names)
    if extension == ".csv":
        cells = pyarrow.array(shapely.to_wkt(geometries, rounding_precision=40), pyarrow.string())
    else:
        wkb = shapely.to_wkb(geometries, flavor="iso", output_dimension=3)
        cells = pyarrow.array(wkb, pyarrow.binary())
    table = (
        table_of(rows, names).append_column(name, cells) if names else pyarrow.table({name: cells})
    )
    if extension == ".gpkg":
        _write_geopackage(table, name, geometries, crs, path)
        return
    import pyproj

    described: dict[str, Any] = {
        "encoding": "WKB",
        "geometry_types": [],
        "crs": crs and pyproj.CRS(crs).to_json_dict(),
    }
    write_rows(
        [table],
        path,
        geo={"version": "1.1.0", "primary_column": name, "columns": {name: described}},
    )


def _features(geometries: Objects, rows: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    for text, row in zip(shapely.to_geojson(geometries), rows, strict=True):
        yield {"type": "Feature", "properties": row, "geometry": text and json.loads(text)}


def _write_geopackage(
    table: "pyarrow.Table", name: str, geometries: Objects, crs: str | None, path: Path
) -> None:
    import pyogrio

    types = {shape.geom_type for shape in geometries if shape is not None}
    options = {"FID": unused("fid", table.column_names), "GEOMETRY_NAME": name}
    # GDAL misreads some names of folders, so it writes elsewhere first.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        try:
            pyogrio.write_arrow(
                table,
                Path(folder, "data.gpkg"),
                layer=re.sub(r"\W|^gpkg", "_", path.stem),
                driver="GPKG",
                geometry_name=name,
                geometry_type=types.pop() if len(types) == 1 else "Unknown",
                crs=crs,
                layer_options=options,
            )
        except (RuntimeError, ValueError) as error:
            raise InputError(f"{path} cannot be written: {error}") from None
        with renamed_when_done(path) as partial:
            shutil.move(Path(folder, "data.gpkg"), partial)


def _cells(values: Sequence[Any]) -> Sequence[Any]:
    types = set(map(type, values))
    if types <= {int, float} or (types == {str} and not any(map(_FORMULA.match, set(values)))):
        return values
    return list(map(_cell, values))


def _cell(value: Any) -> Any:
    """A spreadsheet would run some text as a formula. After an apostrophe it shows it."""
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value
    return to_json(value).strip('"') if isinstance(value, dict | list | bytes) else value
