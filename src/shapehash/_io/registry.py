"""The registry of file formats. A reader or a writer is imported only when it is used."""

import re
from collections.abc import Iterable
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from ..errors import InputError


class Format(NamedTuple):
    start: bytes  # a pattern that its first bytes match
    reader: str
    extensions: str  # that are read from a folder or an archive; a named file may have any
    written: str = ""  # the extension under which its writers below write it
    table_writer: str = ""
    feature_writer: str = ""
    is_map: bool = False  # results are written to it with their geometries


_TEXT = rb"[\xef\xbb\xbf\xff\xfe\0\x1e \t\r\n]*"  # any byte-order mark, and the zeros of UTF-16
_PLT = b"|".join(  # with room for the zeros of UTF-16
    b"\0*".join(map(int.to_bytes, title)) for title in (b"Geolife traj", b"OziExplorer Track")
)
_JSON = _TEXT + rb"[{\[]", "json:open_json"
_WORKBOOK = (  # a compound file, or a zip file whose first member is of Office or OpenDocument
    rb"\xd0\xcf\x11\xe0|PK\x03\x04.{26}"
    rb"(\[Content_Types\]|\[trash\]|(_rels|xl|docProps|customXml|META-INF)/|mimetype(?!\.npy))"
)
_GML = _TEXT + rb"(?!.*<(?:kml|gpx)\b)<.*" + rb"\0?".join(bytes([c]) for c in b"opengis.net/gml")

# The first whose `start` matches reads a file.
FORMATS = (
    Format(
        rb"SQLite format 3\0.{52}GP",
        "gdal:open_geopackage",
        ".gpkg",
        ".gpkg",
        "",
        "save_geopackage",
        True,
    ),
    Format(rb"fgb\x03fgb.{0,4}\0", "gdal:open_flatgeobuf", ".fgb"),
    Format(rb"[\x03\x04]\0\0\0.{8}\x05\0\0\0", "gdal:open_geodatabase", ""),
    Format(rb"\0\0\x27\x0a", "gdal:open_shapefile", ".shp", ".shp", "", "save_shapefile"),
    # Workbooks are never written, and folders.py lists their extensions.
    Format(_WORKBOOK, "workbooks:open_workbook", ""),
    Format(rb"[\x0c\x0e].{7}\.FIT", "fit:open_fit", ".fit"),
    Format(rb"\x93NUMPY|PK\x03\x04", "arrays:open_array", ".npy .npz"),
    Format(
        rb"PAR1",
        "parquet:open_parquet",
        ".parquet .geoparquet",
        ".parquet",
        "save_parquet",
        "save_geoparquet",
    ),
    Format(*_JSON, ".geojson", ".geojson", "", "save_geojson", True),
    Format(*_JSON, ".json", ".json", "", "save_geojson"),
    Format(*_JSON, ".geojsonl .geojsons", ".geojsonl", "", "save_geojson_lines"),
    Format(*_JSON, ".jsonl .ndjson", ".jsonl", "save_json_lines", "save_geojson_lines"),
    Format(_GML, "gml:open_gml", ".gml"),
    Format(_TEXT + b"<", "xml:open_xml", ".gpx .kml .kmz .tcx"),
    Format(_TEXT + b"(" + _PLT + b")", "plt:open_plt", ".plt"),
    Format(b"", "csv:open_csv", ".csv .tsv", ".csv", "save_csv", "save_wkt_csv"),
    # It tells these from the first lines, whatever their encoding.
    Format(b"", "csv:open_csv", ".txt .dat .mtx .svm .svmlight .libsvm"),
)


class Copies(NamedTuple):
    module: str  # in output/copies
    extensions: str  # under which the records of a file stay as they were


# By the format that a reader gives as a file's origin, which its first bytes alone may not tell.
COPIES = {
    "geojson": Copies("json", ".geojson .json .geojsonl .geojsons .jsonl .ndjson"),
    "coco": Copies("json", ".json"),
    "labelme": Copies("json", ".json"),
    "esri": Copies("json", ".json"),
    "gml": Copies("gml", ".gml"),
    "gdb": Copies("gdal", ""),
    "json list": Copies("json", ".json .jsonl .ndjson"),
    "json lines": Copies("json", ".jsonl .ndjson"),
    "csv": Copies("csv", ".csv .txt .dat"),
    "tsv": Copies("csv", ".csv .tsv .txt .dat"),
    "spaced": Copies("csv", ".txt .dat"),
    "columns": Copies("columns", ".csv .tsv .txt .dat"),
    "mtx": Copies("matrix_market", ".mtx"),
    "svmlight": Copies("svmlight", ".svm .svmlight .libsvm .txt .dat"),
    "converted": Copies("converted", ""),
    "parquet": Copies("parquet", ".parquet .geoparquet"),
    "dense": Copies("arrays", ".npy .npz"),
    "sparse": Copies("arrays", ".npz"),
    "gpx": Copies("gpx", ".gpx"),
    "tcx": Copies("tcx", ".tcx"),
    "fit": Copies("recordings", ".fit"),
    "plt": Copies("recordings", ".plt"),
    "kml": Copies("kml", ".kml .kmz"),
    "gpkg": Copies("gdal", ".gpkg"),
    "fgb": Copies("gdal", ".fgb"),
    "shp": Copies("shapefile", ".shp"),
}
_REFUSED = {
    rb"\x1f\x8b": "it is compressed twice",
    rb"<stata_dta>": "it is a Stata file; load it with pandas.read_stata, and save it as CSV",
    rb"SQLite format 3\0(?!.{52}GP)": (
        "it is an index or another database, but a file of items belongs here"
    ),
    rb"(?!.{4096})" + _TEXT + rb"\Z": "the file is empty",
}

READ_EXTENSIONS = {extension for format_ in FORMATS for extension in format_.extensions.split()}
_WRITTEN = {extension: format_ for format_ in FORMATS for extension in format_.written.split()}
WRITTEN_EXTENSIONS = sorted(
    {*_WRITTEN, *(name for copies in COPIES.values() for name in copies.extensions.split())}
)
TABLE_EXTENSIONS = [name for name in sorted(_WRITTEN) if _WRITTEN[name].table_writer]
DATABASE_EXTENSIONS = [
    ".db",
    ".sqlite",
    ".sqlite3",
]  # for results; they hold no items
FEATURE_EXTENSIONS = [name for name in sorted(_WRITTEN) if _WRITTEN[name].feature_writer]
MAP_EXTENSIONS = [name for name in sorted(_WRITTEN) if _WRITTEN[name].is_map]


def reader_for(head: bytes) -> Any:
    """Return the function that opens a file with these first 4,096 bytes."""
    for start, cause in _REFUSED.items():
        if re.match(start, head, re.DOTALL):
            raise InputError(cause)
    format_ = next(format_ for format_ in FORMATS if re.match(format_.start, head, re.DOTALL))
    return resolve_name(f"shapehash._io.formats.{format_.reader}")


def copying_module(format_: str) -> Any:
    return resolve_name(f"shapehash._io.output.copies.{COPIES[format_].module}:")


def save_table(chunks: Iterable[Any], path: Path) -> None:
    suffix = path.suffix.lower()
    is_database = suffix in DATABASE_EXTENSIONS
    name = "sqlite:save_sqlite" if is_database else f"tables:{_WRITTEN[suffix].table_writer}"
    resolve_name(f"shapehash._io.output.{name}")(chunks, path)


def save_features(geometries: Any, rows: list[dict[str, Any]], crs: str | None, path: Path) -> None:
    name = _WRITTEN[path.suffix.lower()].feature_writer
    resolve_name(f"shapehash._io.output.features:{name}")(geometries, rows, crs, path)
