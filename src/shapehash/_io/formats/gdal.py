"""Shapefiles, GeoPackages and FlatGeobuf, through GDAL.

GDAL picks a driver by name and contents, and some drivers open whatever a file names. So it gets
only local files whose first bytes were checked, under plain names in a folder of their own.
"""

import shutil
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyogrio

from ..._core.properties import find_column
from ...errors import InputError
from ..chunks import CHUNK_RECORDS, Chunk, OpenedFile, ReadOptions
from ..files import File, Origin
from .geometry import file_crs, geometries_from_cells
from .table import ArrowProperties, plain, python_values

_GENERAL_PATH = "OGR_FLATGEOBUF_STREAM_BASE_IMPL"


@dataclass
class GdalOrigin(Origin):
    path: Path  # under which GDAL may open it, with any sidecars beside it
    info: dict[str, Any]  # of its layer, from pyogrio
    encoding: str | None
    gives_key: bool  # whether its feature ids are among the properties


def _open(extension: str, file: File, options: ReadOptions) -> OpenedFile:
    parts, encoding = {extension: file.path}, None
    if extension == ".shp":
        parts |= _sidecars(file)
        encoding = options.encoding or _encoding(file, parts)
    path = file.scratch.folder() / f"data{extension}"
    for suffix, source in parts.items():
        _link(source, path.with_suffix(suffix))

    with plain_errors(path):
        layer = _layer(path, options.layer if extension == ".gpkg" else None)
        info = pyogrio.read_info(path, layer=layer, encoding=encoding)
    # A GeoPackage's own feature ids are what QGIS shows, but a column named id is meant as one.
    own_ids = extension == ".gpkg" and not find_column(info["fields"], "id")
    file.origin = GdalOrigin(extension[1:], path, info, encoding, own_ids)

    def chunks() -> Iterator[Chunk]:
        done = 0
        with open_layer(file.origin, return_fids=own_ids) as (meta, batches):
            for batch in batches:
                table, numbers = pa.Table.from_batches([batch]), range(done, done + len(batch))
                name = meta["geometry_name"] or "wkb_geometry"
                shapes, unreadable = geometries_from_cells(
                    python_values(plain(table[name])), numbers, "feature"
                )
                ids = table[meta["fid_column"]].to_pylist() if own_ids else None
                yield Chunk(
                    shapes,
                    numbers,
                    ArrowProperties(table.drop_columns(name), len(table)),
                    ids,
                    unreadable,
                )
                done += len(batch)
        if done < info["features"]:
            raise InputError(
                f"it is cut short: only {done:,} of {info['features']:,} features are there"
            )

    undefined = not info["crs"] or "undefined" in info["crs"][:40].lower()
    return OpenedFile(chunks, "feature", crs=None if undefined else file_crs(info["crs"]))


open_geopackage, open_flatgeobuf = partial(_open, ".gpkg"), partial(_open, ".fgb")
open_shapefile = partial(_open, ".shp")


@contextmanager
def open_layer(origin: GdalOrigin, **options: Any) -> Iterator[tuple[Any, pa.RecordBatchReader]]:
    """Yield pyogrio's description of the layer, and its batches."""
    options |= {"layer": origin.info["layer_name"], "encoding": origin.encoding}
    with ExitStack() as stack:
        # GDAL's fast path gives broken arrays for null geometries, which only these can have.
        if origin.format == "fgb" and not origin.info["capabilities"]["fast_spatial_filter"]:
            before = {_GENERAL_PATH: pyogrio.get_gdal_config_option(_GENERAL_PATH)}
            stack.callback(pyogrio.set_gdal_config_options, before)
            pyogrio.set_gdal_config_options({_GENERAL_PATH: True})
        stack.enter_context(plain_errors(origin.path))
        yield stack.enter_context(
            pyogrio.open_arrow(origin.path, batch_size=CHUNK_RECORDS, use_pyarrow=True, **options)
        )


def _layer(path: Path, wanted: str | None) -> str:
    layers = [str(name) for name, geometry in pyogrio.list_layers(path) if geometry]
    if name := find_column(layers, wanted) if wanted else layers[0] if len(layers) == 1 else None:
        return name
    if not layers:
        raise InputError("it has no layer of geometries")
    raise InputError(f"choose one of its layers with --layer: {', '.join(map(repr, layers))}")


def _sidecars(file: File) -> dict[str, Path]:
    sidecars = file.sidecars()
    if ".shx" not in sidecars:
        raise InputError("a shapefile needs its .shx file beside it")
    if 2 * int.from_bytes(file.head(28)[24:]) > file.path.stat().st_size:
        raise InputError("the shapefile is shorter than its header says, so it is cut short")
    if ".dbf" in sidecars:
        header = File("", sidecars[".dbf"], file.scratch).head(12)
        count, start, size = (
            int.from_bytes(header[a:b], "little") for a, b in [(4, 8), (8, 10), (10, 12)]
        )
        if len(header) < 12 or start + count * size > sidecars[".dbf"].stat().st_size:
            raise InputError("its .dbf file is cut short")
    return sidecars


def _encoding(file: File, parts: dict[str, Path]) -> str | None:
    """None lets GDAL go by the .cpg file or the table's header."""
    if ".dbf" not in parts:
        return None
    if ".cpg" in parts:
        declared = File("", parts[".cpg"], file.scratch).head(40).decode("latin-1").split()
        return f"cp{declared[1]}" if declared[:1] == ["ANSI"] and declared[1:] else None
    with parts[".dbf"].open("rb") as table:
        table.seek(int.from_bytes(table.read(10)[8:], "little"))
        text = table.read(2**24).decode(errors="replace")[:-1]
    if "\ufffd" not in text:
        return "UTF-8"
    file.note("it has no .cpg file, so its text may be misread; --encoding names the code page")
    return None


def _link(source: Path, target: Path) -> None:
    try:
        target.symlink_to(source.resolve())
    except OSError:  # Windows may not allow links
        shutil.copyfile(source, target)


@contextmanager
def plain_errors(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, OSError, pa.ArrowException) as error:
        cause = " ".join(str(error).replace(str(path.parent), "").split())
        raise InputError(f"GDAL cannot read it: {cause:.300}") from None
