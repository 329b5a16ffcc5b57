"""Formats that are not read. Each is named, with a way to convert it."""

import json
import re

from ...errors import InputError

_TO_GEOPACKAGE = "convert it with ogr2ogr, as in: ogr2ogr out.gpkg FILE"
_TO_CSV = "load it with {}, and save it as CSV or Parquet"
_TO_POLYGONS = "trace its regions with gdal_polygonize, or save its histograms as .npy"
_UNPACK = "unpack it first"
_CONTROLS = re.compile(r"[\0-\x08\x0e-\x19]")  # which text does not hold

# A pattern that its first bytes match, what it is, and what to do.
_FORMATS = (
    (rb"BZh[1-9]", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", _UNPACK),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK),
    (rb"\xff\x06\0\0sNaPpY", "compressed with Snappy", _UNPACK),
    (rb"7z\xbc\xaf\x27\x1c", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb".{257}ustar( {2})?\0", "a tar archive", _UNPACK),
    (
        rb"MATLAB \d\.\d MAT-file",
        "a MATLAB file",
        "load it with scipy.io.loadmat, and save it as .npy",
    ),
    (
        rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n",
        "HDF5, as NetCDF-4, AnnData and BIOM 2 are",
        "load it with h5py, xarray or anndata, and save it as .npz or Parquet, or run: "
        "biom convert --to-tsv",
    ),
    (rb"\x0e\x03\x13\x01", "HDF4", "convert it with gdal_translate"),
    (rb"CDF[\x01\x02\x05]", "NetCDF", _TO_CSV.format("xarray")),
    (rb"GRIB.{3}[\x01\x02]", "GRIB", _TO_CSV.format("xarray")),
    (rb"II[*+]\0|MM\0[*+]", "a TIFF or GeoTIFF image", _TO_POLYGONS),
    (rb"\x89PNG\r\n", "a PNG image", _TO_POLYGONS),
    (rb"\xff\xd8\xff|\0\0\0\x0cjP  ", "a JPEG image", _TO_POLYGONS),
    (rb"GIF8[79]a", "a GIF image", _TO_POLYGONS),
    (rb"RIFF.{4}WEBP", "a WebP image", _TO_POLYGONS),
    (rb"(?i:ncols\s+\d+\s+nrows\s)", "an Esri ASCII grid", _TO_POLYGONS),
    (rb"ARROW1\0|FEA1\0", "Feather (Arrow IPC)", _TO_CSV.format("pandas.read_feather")),
    (rb"\xff{4}..\0\0", "an Arrow IPC stream", _TO_CSV.format("pyarrow.ipc.open_stream")),
    (rb"ORC.{0,64}[\0-\x08]", "ORC", _TO_CSV.format("pandas.read_orc")),
    (rb"Obj\x01", "Avro", _TO_CSV.format("polars.read_avro")),
    (rb".{8}DUCK.\0", "a DuckDB database", "export a table with: COPY name TO 'out.parquet'"),
    (rb"\0\x01\0\0Standard (Jet|ACE)", "an Access database", "export a table as CSV"),
    (
        rb"\x80[\x02-\x05]|\((lp|dp)\d+\r?\n",
        "a Python pickle, which can run code",
        "if you trust it, " + _TO_CSV.format("pandas.read_pickle"),
    ),
    (rb"X\n\0\0\0[\x02\x03]", "R data (RDS)", _TO_CSV.format("readRDS in R")),
    (rb"RD[XAB][23]\n", "R data (RData)", _TO_CSV.format("load in R")),
    (rb"[\x6e-\x73][\x01\x02]\x01\0", "a Stata file", _TO_CSV.format("pandas.read_stata")),
    (rb"\$FL[23]@\(#\)", "an SPSS file", _TO_CSV.format("pandas.read_spss")),
    (
        rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}",
        "a SAS file",
        _TO_CSV.format("pandas.read_sas"),
    ),
    (
        rb"\s*(999\r?\n[^\n]*\n\s*)*0\r?\nSECTION\r?\n|AutoCAD Binary DXF",
        "a DXF drawing",
        _TO_GEOPACKAGE,
    ),
    (rb"AC10\d\d\0", "a DWG drawing", "save it as DXF, and " + _TO_GEOPACKAGE),
    (rb"\0\0\0.\x0a\x09OSMHeader", "OpenStreetMap PBF", _TO_GEOPACKAGE),
    (rb"PMTiles\x03", "a PMTiles archive", _TO_GEOPACKAGE),
    (rb"(?i:!table\s+!version|version \d+\s+charset )", "a MapInfo file", _TO_GEOPACKAGE),
    (rb"LASF.{20}\x01", "a LAS point cloud", "convert it with: pdal translate FILE out.csv"),
    (
        rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{8}\0\0",
        "a dBASE table",
        "give the .shp file beside it, or run: ogr2ogr out.csv FILE",
    ),
    (rb"%PDF-\d", "a PDF document", "export its tables as CSV, or for a map run ogr2ogr"),
    (rb"(?i:(%[^\n]*\n|\s)*+@relation\s)", "ARFF", _TO_CSV.format("scipy.io.arff")),
    (
        rb"version https://git-lfs",
        "a Git LFS pointer",
        "fetch the file itself with: git lfs pull",
    ),
)


def refuse_unread(head: bytes) -> None:
    """Refuse a file by its first bytes if it is of a format listed here, or is not text."""
    for start, name, remedy in _FORMATS:
        if re.match(start, head, re.DOTALL):
            raise InputError(f"it is not in a format that shapehash reads, but {name}; {remedy}")
    text = head.decode(json.detect_encoding(head), "ignore")
    if len(_CONTROLS.findall(text)) > 1 + len(text) // 100:
        raise InputError(
            "it is binary, and not in a format that shapehash reads; save it as CSV, Parquet or "
            "GeoPackage"
        )
