"""CSV is kept line for line, and arrays with their types."""

from pathlib import Path

import numpy as np
import pandas
import pytest
import scipy.sparse

HEAD = "Counts of 2020\r\n\r\nid;a;b;note\r\n"
ROWS = ['01;1,50;2;"=é\r\n""x"""\r\n', '"02";1,50;2;"two\nlines"\r\n', '03;9;0;"@a"\r\n']
TOTAL = "Total;12;4;\r\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_csv_is_copied_byte_for_byte(run, encoding):
    def kept_of(*lines):
        Path("a.csv").write_bytes("".join(lines).encode(encoding))
        return run("dedupe", "a.csv", "--keep", "k.csv").err

    kept_of(HEAD, *ROWS[::2], TOTAL)
    assert Path("k.csv").read_bytes() == Path("a.csv").read_bytes()
    assert "k.csv leaves out the row of totals" in kept_of(HEAD, *ROWS, TOTAL)
    assert Path("k.csv").read_bytes() == "".join([HEAD, *ROWS[::2]]).encode(encoding)


def test_interleaved_rows_of_several_files(run):
    Path("a.tsv").write_text("id\tx\ty\na\t0\t0\nb\t0\t0\na\t1.0\t0\nb\t1\t0\nc\t7\t7")
    Path("b.tsv").write_text("id\tx\ty\nd\t7\t7\ne\t9\t-9\n")
    run("dedupe", "a.tsv", "b.tsv", "--metric", "frechet", "--keep", "k.tsv")
    assert Path("k.tsv").read_text() == "id\tx\ty\na\t0\t0\na\t1.0\t0\nc\t7\t7\ne\t9\t-9\n"


def test_a_track_in_each_file_gains_the_name_of_its_file(run):
    Path("in").mkdir()
    for name, y in zip("abc", (0, 0, 5), strict=True):
        Path(f"in/{name}.csv").write_text(f"x,y,note\n0,{y},=1\n1,{y},n\n")
    said = run("dedupe", "in", "--id", "file", "--metric", "frechet", "--keep", "k.csv").err
    assert "gains the column 'file'" in said
    expected = "file,x,y,note\na.csv,0,0,=1\na.csv,1,0,n\nc.csv,0,5,=1\nc.csv,1,5,n\n"
    assert Path("k.csv").read_text() == expected


def test_files_with_other_columns_are_converted(run):
    Path("a.csv").write_text("id,x,y\na,1,2\n")
    Path("b.csv").write_text("id,y,z\nb,1,2\n")
    said = run("dedupe", "a.csv", "b.csv", "--kind", "histograms", "--keep", "k.csv").err
    assert "differ in their columns" in said
    assert list(pandas.read_csv("k.csv")["key"]) == list("xyyz")


ARRAY = np.array([[1, 2], [1, 2], [5, 0]], np.uint8)


@pytest.mark.parametrize("rows", [ARRAY, np.asfortranarray(ARRAY, ">f4"), ARRAY > 0])
def test_dense_arrays(run, rows):
    np.save("a.npy", rows)
    np.savez("a.npz", counts=rows)
    run("dedupe", "a.npz", "--keep", "k.npz")
    run("dedupe", "a.npy", "a.npz", "--keep", "k.npy")
    for kept in np.load("k.npy"), np.load("k.npz")["counts"]:
        assert (kept.dtype, kept.tolist()) == (rows.dtype, rows[::2].tolist())


@pytest.mark.parametrize("layout", ["csr_array", "csc_matrix", "coo_array"])
def test_sparse_arrays(run, layout):
    scipy.sparse.save_npz("a.npz", getattr(scipy.sparse, layout)(ARRAY))
    run("dedupe", "a.npz", "--keep", "k.npz")
    kept = scipy.sparse.load_npz("k.npz")
    assert (type(kept).__name__, kept.dtype) == (layout, np.uint8)
    assert kept.toarray().tolist() == ARRAY[::2].tolist()


def test_arrays_of_two_types_are_refused(run):
    np.save("a.npy", ARRAY)
    np.save("b.npy", ARRAY / 2)
    assert (
        "differ in their types"
        in run("dedupe", "a.npy", "b.npy", "--keep", "k.npy", fails=True).err
    )
