"""The files in which people keep histograms, and their kept records."""

import datetime
import gzip
import io
import pickle
import re
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas
import pyarrow as pa
import pyarrow.feather
import pytest
import scipy.io
import scipy.sparse
import shapely
from sklearn.datasets import dump_svmlight_file, load_svmlight_file
from support import real

import shapehash as sh

ROWS = np.array([[5, 0, 2.5, 0], [5, 0, 2.5, 0], [0, 7, 0, 1]])
ITEMS = [{0: 5, 2: 2.5}, {0: 5, 2: 2.5}, {1: 7, 3: 1}]
BIOM = (
    "# Constructed from biom file\n#OTU ID\tgutA\tgutB\tsoil\ttaxonomy\n"
    'o1\t100.0\t98.0\t0.0\t"k__A;\t""p""\n__B"\no2\t50.0\t52.0\t1.0\no3\t0.0\t1.0\t70.0\tk__C\n'
)
SAMPLES = [{"o1": 100, "o2": 50}, {"o1": 98, "o2": 52, "o3": 1}, {"o2": 1, "o3": 70}]
MATRIX = "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 5\n"


def written(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def sparse_mtx(rows):
    return written(lambda f: scipy.io.mmwrite(f, scipy.sparse.coo_array(rows), "made here"))


@pytest.fixture
def read(tmp_path):
    def read(content, name="file", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return sh.read(tmp_path / name, **options)

    return read


MATRICES = {
    "a.mtx": sparse_mtx,
    "dense.mtx": lambda rows: written(lambda f: scipy.io.mmwrite(f, rows)),
    "a.txt": lambda rows: written(lambda f: np.savetxt(f, rows)),
    "aligned.dat": lambda rows: written(lambda f: np.savetxt(f, rows, "%8.2f", header="v 1, new")),
    "a.csv": lambda rows: written(lambda f: np.savetxt(f, rows, delimiter=",")),
    "a.npy": lambda rows: written(lambda f: np.save(f, rows)),
    "a.npz": lambda rows: written(lambda f: scipy.sparse.save_npz(f, scipy.sparse.csr_array(rows))),
    "a.xlsx": lambda rows: workbook(one=rows.tolist()),
    "a.svm": lambda rows: written(lambda f: dump_svmlight_file(rows, [1, 0, 1], f, comment="hi")),
}


@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix_is_the_same_in_every_format(read, tmp_path, name):
    content = MATRICES[name](ROWS)
    data = read(content)
    assert (data.ids, data.items) == ([0, 1, 2], ITEMS)
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / f"{name}.gz").write_bytes(gzip.compress(content))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr(name, content)
    assert sh.read(tmp_path / "folder").items == ITEMS
    assert name == "a.npy" or sh.read(tmp_path / "all.zip").items == ITEMS


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("name", MATRICES)
def test_kept_records_are_read_as_they_were(run, tmp_path, name, transpose):
    flags = ["--transpose"] * transpose
    (tmp_path / name).write_bytes(
        MATRICES[name](ROWS if name == "a.svm" or not transpose else ROWS.T)
    )
    if transpose and name == "a.svm":
        assert "does not apply" in run("dedupe", name, *flags, fails=True).err
    elif name == "a.xlsx" or (transpose and name.endswith((".txt", ".dat"))):
        refused = run("dedupe", name, *flags, "--keep", f"kept-{name}", fails=True)
        assert not refused.out
        assert "leaves out" in run("dedupe", name, *flags, "--keep", "kept.jsonl").err
        assert len((tmp_path / "kept.jsonl").read_text().splitlines()) == 2
    else:
        run("dedupe", name, *flags, "--keep", f"kept-{name}")
        assert sh.read(tmp_path / f"kept-{name}", transpose=transpose).items == ITEMS[1:]


def test_other_programs_read_what_is_kept(run, tmp_path):
    rows = np.vstack([ROWS, np.zeros(4)])  # an empty row is skipped, and so survives
    (tmp_path / "a.mtx").write_bytes(sparse_mtx(rows))
    dump_svmlight_file(rows, [1, 0, -1, 2], str(tmp_path / "a.svm"), query_id=[7, 7, 8, 8])
    run("dedupe", "a.mtx", "--keep", "k.mtx")
    run("dedupe", "a.svm", "--keep", "k.svm")
    assert scipy.io.mmread(tmp_path / "k.mtx").toarray().tolist() == rows[1:].tolist()
    assert "%made here" in (tmp_path / "k.mtx").read_text()
    kept, labels = load_svmlight_file(tmp_path / "k.svm", zero_based=True)
    assert (kept.toarray().tolist(), labels.tolist()) == (rows[1:].tolist(), [1, -1, 2])
    assert sh.read(tmp_path / "a.svm").properties[2] == {"label": -1, "qid": 8}


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("field", ["real", "integer", "pattern", "dense"])
def test_matrix_market_is_read_as_scipy_reads_it(read, field, symmetry):
    rows = np.random.default_rng(0).integers(0, 3, (9, 9))
    rows = rows + rows.T if symmetry == "symmetric" else rows
    given = (rows, "", None) if field == "dense" else (scipy.sparse.coo_array(rows), "", field)
    content = written(lambda f: scipy.io.mmwrite(f, *given, symmetry=symmetry))
    expected = scipy.sparse.coo_array(scipy.io.mmread(io.BytesIO(content))).toarray()
    assert read(content).items == [{k: w for k, w in enumerate(row) if w} for row in expected]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (MATRIX, "1 entries but declares 2, so it is cut short"),
        (MATRIX + "2 2 1,5\n", "line 4 has '2 2 1,5'"),
        (MATRIX + "2 2", "line 4 has '2 2'"),
        (MATRIX + "3 1 1 ", "row 3 and column 1, but is 2 by 2"),
        (MATRIX + "0 1 1", "counted from 1"),
        (MATRIX.replace("real", "complex"), "only a general or symmetric matrix"),
        (MATRIX.replace("2 2 2", "99999999999 2 1"), "items that it declares are empty"),
        (MATRIX.partition("\n")[0], "where the size of the matrix belongs"),
        ("1 1:5 3:2\n0 1:5 3:", "line 2 has '3:' where an index:value pair belongs"),
        ("1 1:5 3:2\n0 1:5,5\n", "line 2 has '1:5,5'"),
        ("#OTU ID\ta\tb\no1\t1\t2\no2\t1\tmany\n", "line 3 has 'many'"),
        ("#OTU ID\ta\tb\no1\t1\t2\n\t1\t3\n", "line 3 has no key"),
        ('{"format": "Biological Observation Matrix 1.0.0", "rows": []}', "biom convert"),
        (workbook(a=[["id"]])[:-40], "cannot be unpacked"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged, has a password or is no workbook"),
        (workbook(a=[]), "the sheet 'a' is empty"),
        (workbook(a=[[], [], ["id", "a", "b"], ["x", 1, 2], ["y", "?", 2]]), "row 5 has '\\?'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_named(read, content, cause):
    with pytest.raises(sh.InputError, match=cause):
        len(read(content))


def test_biom_has_a_histogram_in_each_column(run, tmp_path):
    (tmp_path / "otu.tsv").write_text(BIOM)
    data = sh.read(tmp_path / "otu.tsv")
    assert (data.ids, data.items) == (["gutA", "gutB", "soil"], SAMPLES)
    outcome = run("dedupe", "otu.tsv", "--keep", "kept.tsv")
    assert outcome.out.splitlines()[1:] == [f"gutA,gutB,{148 / 153}"]
    assert "a histogram in each of the columns 'gutA', 'gutB', 'soil'" in outcome.err
    assert (tmp_path / "kept.tsv").read_text() == re.sub(
        r"\t(gutB|98.0|52.0|1.0(?=\t70))", "", BIOM
    )


def test_the_public_biom_table():
    data = sh.read(real.path("formats/biom/otu_table.txt"))
    assert data.ids == [f"s{n}" for n in range(10)]
    assert data.items[3] == {f"o{n}": 10 * n + 3 for n in range(20)}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("gene,a,b\ng1,1,0\ng2,2,3\n", {}),
        (",a,b\ng1,1,NA\ng2,1,3\ng2,1\n", {}),
        ('"a" "b"\n"g1" 1 0\n"g2" 2 3\n', {}),
        ("a\tb\ng1\t1\t0\ng2\t2\t3\n", {}),
        ("gene,entrez_id,length,a,b\ng1,7,900,1,0\ng2,8,800,2,3\n", {"ignore": "length"}),
        ("a,name,b\n1,g1,0\n2,g2,3\n", {"key": "name"}),
        ("a,name,b\n1,g1,0\n2,g2,3\n", {"id": "name"}),
        (pandas.DataFrame({"a": [1, 2], "b": [0, 3]}, ["g1", "g2"]).to_parquet(), {}),
    ],
    ids=range(8),
)
def test_features_as_rows(read, content, options):
    data = read(content, transpose=True, **options)
    assert (data.ids, data.items) == (["a", "b"], [{"g1": 1, "g2": 2}, {"g2": 3}])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("AAAC\t5\nAACG\t3\n", {"AAAC": 5, "AACG": 3}),
        ("AAAC 5\n", {"AAAC": 5}),
        ("     15 the\n      3 id\n", {"the": 15, "id": 3}),
        ("word,5\nx,3\ntotal,1\n", {"word": 5, "x": 3, "total": 1}),
        ("id\t5\nNA\t3\n", {"id": 5, "NA": 3}),
        ("kmer,hits\nAAAC,5\nAACG,3\n", {"AAAC": 5, "AACG": 3}),
        ("a,5\nb,3\nTotal,8\n", {"a": 5, "b": 3}),
        ("a,NA\nb,3\nc,8\n", {"b": 3, "c": 8}),
        ("1 500\n2 300\n", {1: 500, 2: 300}),
        ("#tag 2\n#other 1\n", {"#tag": 2, "#other": 1}),
    ],
)
def test_a_file_of_keys_and_counts_is_one_histogram(read, content, expected):
    data = read(content, "a.txt", id="file")
    assert (data.ids, data.items) == (["a.txt"], [expected])


def test_a_folder_of_counts_keeps_its_rows(run, tmp_path):
    (tmp_path / "kmers").mkdir()
    for name, last in ("a", "ACGT\t2"), ("b", "CCGT\t1"):
        (tmp_path / "kmers" / f"{name}.tsv").write_text(f"AAAC\t5\nAACG\t3\n{last}\n")
    assert "--id file" in run("dedupe", "kmers", fails=True).err
    outcome = run("dedupe", "kmers", "--id", "file", "-t", 0.5, "--keep", "k.csv")
    assert outcome.out.splitlines()[1:] == [f"a.tsv,b.tsv,{8 / 11}"]
    kept = sh.read(tmp_path / "k.csv", id="file")
    assert (kept.ids, kept.items) == (["a.tsv"], [{"AAAC": 5, "AACG": 3, "ACGT": 2}])


@pytest.mark.parametrize(
    "content", ["# cat dog\n1 2\n3 4\n", "cat dog\n1 2\n3 4\n", "cat  dog \n 1,0 2,0\n3,0 \t4,0\n"]
)
def test_a_text_matrix_may_name_its_columns(read, content):
    assert read(content).items == [{"cat": 1, "dog": 2}, {"cat": 3, "dog": 4}]


def test_a_workbook_holds_whatever_csv_does(read):
    times = [datetime.datetime(2020, 1, 2, 9), datetime.datetime(2020, 1, 2)]
    content = workbook(
        Counts=[["Survey"], [], [None, "id", "a", "b"], [None, "007", 1.25, None], [None, 8, 1, 2]],
        Roofs=[["id", "wkt"], [1, "POLYGON ((0 0, 2 0, 2 2, 0 0))"]],
        Rides=[["id", "time", "lon", "lat"], ["a", times[0], 8.5, 50], ["a", times[1], 8, 50.5]],
    )
    with pytest.raises(sh.InputError, match="--layer; the sheets are: 'Counts', 'Roofs', 'Rides'"):
        read(content)
    with pytest.raises(sh.InputError, match="no sheet 'x'"):
        read(content, layer="x")
    counts = read(content, layer="counts", decimal=",")
    assert (counts.ids, counts.items) == (["007", "8"], [{"a": 1.25}, {"a": 1, "b": 2}])
    roofs = read(content, layer="Roofs")
    assert (roofs.ids, roofs.items[0].area) == ([1], 2)
    track = read(content, layer="Rides").items[0]
    assert shapely.get_coordinates(track).tolist() == [[8, 50.5], [8.5, 50]]
    assert "the sheet 'b' is read" in "".join(read(workbook(a=[], b=[["a", "b"], [1, 2]])).notes)


@pytest.mark.parametrize("cell", ["=1+1", "#DIV/0!", 0])
def test_a_cell_with_no_value_is_noted(read, cell):
    data = read(workbook(a=[["id", "a", "b"], ["x", cell, 2]]))
    assert data.items == [{"b": 2}]
    assert ("are blank; one is B2" in "".join(data.notes)) == bool(cell)


def test_a_sheet_with_two_far_cells_is_refused(read):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    with pytest.raises(sh.InputError, match="stray cells"):
        read(written(book.save))


def test_text_kept_from_a_workbook_is_not_run_as_a_formula(run, tmp_path):
    (tmp_path / "a.xlsx").write_bytes(workbook(a=[["id", "a", "b"], ["@SUM(1)", 1, 2]], b=[]))
    outcome = run("dedupe", "a.xlsx", "--keep", "k.csv")
    assert (tmp_path / "k.csv").read_text() == "id,a,b\n'@SUM(1),1,2\n"
    assert "formulas and formatting; the sheets 'b'" in outcome.err


def tar(stream):
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x89HDF\r\n\x1a\n" + bytes(9), "HDF5.*h5py"),
        (written(lambda f: scipy.io.savemat(f, {"a": ROWS})), "MATLAB.*loadmat"),
        (b"CDF\x01" + bytes(9), "NetCDF.*xarray"),
        (b"II*\0\x08\0\0\0", "GeoTIFF.*gdal_polygonize"),
        (written(lambda f: pyarrow.feather.write_feather(pa.table({"a": [1]}), f)), "Feather"),
        (b"ORC\x11\0\0\x0a", "ORC.*read_orc"),
        (b"Obj\x01\x04\x14avro.codec", "Avro"),
        (b"999\r\nmade here\r\n  0\r\nSECTION\r\n  2\r\nHEADER\r\n", "DXF.*ogr2ogr"),
        (b"\0\0\0\x0d\x0a\x09OSMHeader\x18", "OpenStreetMap PBF.*ogr2ogr"),
        (pickle.dumps(ROWS), "pickle"),
        (pickle.dumps([1, 2], 0), "pickle"),
        (gzip.compress(b"X\n\0\0\0\x03\0\x04"), "RDS.*readRDS"),
        (b"%PDF-1.7\n1,2\n", "PDF"),
        (b"7z\xbc\xaf\x27\x1c\0\x04", "7z.*unpack"),
        (written(tar), "tar archive"),
        (written(pandas.DataFrame({"a": [1]}).to_stata), "Stata"),
        (b"% iris\n@RELATION iris\n@DATA\n1,2\n", "ARFF"),
        (b"ncols 2\nnrows 1\n1 2\n", "ASCII grid"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 12\n", "git lfs pull"),
        (np.random.default_rng(0).integers(1, 256, 999, np.uint8).tobytes(), "it is binary"),
        (ROWS.astype(np.float32).tobytes(), "it is binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(read, content, cause):
    with pytest.raises(sh.InputError, match=cause):
        read(content, "data.csv")


@pytest.mark.parametrize("name", ["ORCID", "BZh", "CDF", "GRIB", "LASF", "Obj", "II", "version"])
def test_a_header_is_not_taken_for_the_mark_of_a_format(read, name):
    assert read(f"{name},b\n1,2\n").items == [{name: 1, "b": 2}]
