"""Which numbers in a table are weights, and what is said about the others."""

import io
import json
import re

import pandas
import pytest

import shapehash as sh

PETS = [{"cat": 5}, {"dog": 5}, {"fish": 5}]
DOCUMENTS = [{101: 10, 102: 5}, {101: 10, 103: 2}]


def frame_of(text):
    return pandas.read_csv(io.StringIO(text), keep_default_na=False)


SAVED = {
    "csv": str.encode,
    "parquet": lambda text: frame_of(text).to_parquet(),
    "jsonl": lambda text: frame_of(text).to_json(orient="records", lines=True).encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(text, format_="csv", **options):
        path = tmp_path / f"table.{format_}"
        path.write_bytes(SAVED.get(format_, str.encode)(text))
        return sh.read(path, **options)

    return read


def filled(data):
    return [{key: weight for key, weight in item.items() if weight} for item in data.items]


def said(data):
    return "\n".join(data.notes)


def pets(name, cells=(1000, 1001, 1002)):
    rows = zip(cells, ["5,0,0", "0,5,0", "0,0,5"], strict=True)
    return f"{name},cat,dog,fish\n" + "".join(f"{cell},{row}\n" for cell, row in rows)


@pytest.mark.parametrize("format_", SAVED)
@pytest.mark.parametrize(
    "name", ["sample_id", "docID", "SampleId", "Patient ID", "id_site", "OBJECTID", "run.id", "fid"]
)
def test_a_column_named_like_an_id_is_no_key_unless_asked(read, format_, name):
    data = read(pets(name), format_)
    assert filled(data) == PETS
    assert [row[name] for row in data.properties] == [1000, 1001, 1002] or format_ == "csv"
    assert re.search(f"named like ids: '{name}'.*--ignore none", said(data))
    assert "'cat', 'dog', 'fish'; not keys" in said(data)
    assert read(pets(name), format_, id=name).ids == [1000, 1001, 1002]
    assert filled(read(pets(name), format_, ignore="none"))[0] == {name: 1000, "cat": 5}


@pytest.mark.parametrize("format_", SAVED)
@pytest.mark.parametrize("name", ["grid", "acid", "COVID", "idea", "Müid", "index", "lat", "valid"])
def test_words_that_only_contain_id_stay_keys(read, format_, name):
    assert filled(read(pets(name, (2, 7, 1)), format_))[0] == {name: 2, "cat": 5}


@pytest.mark.parametrize("format_", SAVED)
def test_the_word_id_is_said_to_be_left_out_and_can_be_had_back(read, format_):
    text = "doc,the,id,ego\na,3,1,0\nb,2,1,4\n"
    data = read(text, format_, id="doc")
    assert filled(data)[0] == {"the": 3}
    assert "named like ids: 'id'" in said(data)
    assert filled(read(text, format_, id="doc", ignore="none"))[0] == {"the": 3, "id": 1}
    options = {"row_ids": True, "ignore": ["none", "doc"]}
    assert filled(read(text, format_, **options))[0] == {"the": 3, "id": 1}


def test_a_series_of_numbered_ids_is_of_keys(read):
    assert len(read("id_1,id_2,id_3,id_4\n1,2,3,4\n4,3,2,1\n").items[0]) == 4
    assert filled(read(pets("ID_2"))) == PETS


def test_a_member_named_like_an_id_is_noted_wherever_it_first_occurs(read):
    data = read('{"a": 1, "b": 1}\n' * 300 + '{"a": 1, "user_id": 4}', "ndjson")
    assert (data.items[-1], data.properties[-1]) == ({"a": 1}, {"user_id": 4})
    assert "named like ids: 'user_id'" in said(data)


def test_keys_inside_the_weights_are_never_left_out(read):
    weights = {"id": 1, "user_id": 2, "lat": 3, "long": 4, "a": 1}
    assert read(json.dumps({"doc_id": 7, "weights": weights}), "ndjson").items == [weights]
    assert read("id,key,count\na,id,1\na,user_id,2\n").items == [{"id": 1, "user_id": 2}]


def test_row_numbers_are_left_out_or_noted(read):
    assert filled(read(pets("index", (0, 1, 2)))) == PETS
    assert filled(read(pets("Unnamed: 0"))) == PETS
    text = "doc,a,b\n" + "".join(f"{n},9,8\n" for n in range(6))
    assert "'doc' counts up like a row number" in said(read(text))


@pytest.mark.parametrize("format_", SAVED)
def test_a_column_that_outweighs_the_rest_is_noted_and_can_be_ignored(read, format_):
    text = pets("year", (2021, 2021, 2022))
    assert "'year' outweighs all the other keys in every row" in said(read(text, format_))
    data = read(text, format_, ignore="Year")
    assert (filled(data), int(data.properties[2]["year"])) == (PETS, 2022)
    assert "outweighs all" not in said(data)
    late = text + "2021,1,1,1\n" * 300 + "1,5,5,5\n"
    assert "outweighs all" not in said(read(late, format_))


@pytest.mark.parametrize("option", ["time", "part", "z"])
def test_a_column_named_in_an_option_is_no_key(read, option):
    assert filled(read(pets("year"), **{option: "year"})) == PETS


def test_columns_that_the_command_names_are_no_keys(run, tmp_path):
    (tmp_path / "a.csv").write_text(pets("year", (2021, 2021, 2022)))
    assert len(run("dedupe", "a.csv").out.splitlines()) == 4
    for option in "--within", "--columns", "--ignore":
        assert len(run("dedupe", "a.csv", option, "year").out.splitlines()) == 1


def test_a_partition_is_no_key(tmp_path):
    (tmp_path / "year=2021").mkdir()
    (tmp_path / "year=2021" / "a.csv").write_text(pets("year", [2021] * 3))
    assert filled(sh.read(tmp_path)) == PETS


def test_ignoring_a_column_that_is_not_there_is_said(run, tmp_path):
    (tmp_path / "a.csv").write_text(pets("year"))
    (tmp_path / "b.csv").write_text("cat,dog\n5,0\n")
    outcome = run("match", "a.csv", "b.csv", "--ignore", "year")
    assert outcome.out.splitlines()[1:] == ["0,0,1.0"]
    assert "b.csv: there is no column 'year' to ignore" in outcome.err
    assert "no column 'yaer'" in run("dedupe", "a.csv", "--ignore", "yaer", fails=True).err


@pytest.mark.parametrize("format_", SAVED)
@pytest.mark.parametrize(
    "header",
    [
        "docID,wordID,count",
        "user_id,movie_id,rating",
        "doc,word,n",
        "id,bucket,v",
        "basket,sku,qty",
        "sample_id,feature_id,level",
    ],
)
def test_three_columns_like_id_key_and_count_are_long(read, format_, header):
    data = read(f"{header}\n1,101,10\n1,102,5\n2,101,10\n2,103,2\n", format_)
    assert (data.ids, data.items) == ([1, 2], DOCUMENTS)
    assert "ids from '{}'; a long table with keys from '{}' and".format(*header.split(",")) in said(
        data
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("count,wordID,docID\n10,101,1\n5,102,1\n10,101,2\n2,103,2\n", {}),
        ("docID,wordID,count\n1,101,10\n2,101,10\n1,102,5\n2,103,2\n", {}),
        (",docID,wordID,count\n0,1,101,10\n1,1,102,5\n2,2,101,10\n3,2,103,2\n", {}),
        ("userId,movieId,rating,timestamp\n1,101,10,9\n1,102,5,8\n2,101,10,7\n2,103,2,6\n", {}),
        ("docID,title,wordID,n\n1,a,101,10\n1,a,102,5\n2,b,101,10\n2,b,103,2\n", {}),
        ("2\n3\n4\n1 101 10\n1 102 5\n2 101 10\n2 103 2\n", {}),
        ("a,b,n,at\n1,101,10,9\n1,102,5,9\n2,101,10,9\n2,103,2,9\n", {"ignore": "at"}),
        ("docID,wordID,v\n1,101,10\n1,102,5\n2,101,10\n2,103,2\n", {"weight": "v"}),
    ],
)
def test_other_long_tables(read, text, options):
    data = read(text, **options)
    assert (data.ids, data.items) == ([1, 2], DOCUMENTS)


@pytest.mark.parametrize(
    "text",
    [
        "r,g,b\n1,2,3\n1,3,4\n2,2,3\n2,5,1\n",
        "l,m,n\n1,2,3\n1,2,3\n4,5,6\n",
        "id,cat,count\n1,2,3\n2,2,3\n",
        "id,word_count,char_count\n1,2,3\n2,2,4\n",
        "n_genes,n_otu,n_reads\n1,2,3\n1,5,4\n",
        "5,2,3\n1,2,3\n5,3,1\n7,1,1\n",
        "0.5,0.2,0.3\n0.5,0.1,0.4\n0.1,0.2,0.7\n0.1,0.8,0.1\n",
    ],
)
def test_three_columns_of_weights_stay_wide(read, text):
    assert "keys are the columns" in said(read(text))


def test_a_guess_at_a_long_table_is_said_and_can_be_turned_off(read):
    rows = "1,4,3\n1,3,4\n2,2,3\n2,5,1\n"
    assert "may be a long table" in said(read("r,g,b\n" + rows))
    assert (len(read(rows)), len(read(rows, ignore="none"))) == (2, 4)


@pytest.mark.parametrize("format_", SAVED)
@pytest.mark.parametrize(
    "names",
    ["xmin,ymin,xmax,ymax", "bbox_x,bbox_y,bbox_w,bbox_h", "left,top,right,bottom", "x1,y1,x2,y2"],
)
def test_boxes_are_not_histograms_unless_the_user_insists(read, format_, names):
    text = f"{names},a,b\n500,400,510,410,1,2\n530,420,540,430,2,1\n"
    with pytest.raises(sh.InputError, match=r"coordinates, boxes or lines.*--kind histograms"):
        read(text, format_)
    data = read(text, format_, kind="histograms")
    assert len(data.items[0]) == 6
    assert "may be coordinates" in said(data)
    assert read(text, format_, ignore=names.split(",")).items[0] == {"a": 1, "b": 2}


@pytest.mark.parametrize(
    ("text", "format_"),
    [
        ('id,a,b,bbox\n1,5,2,"[1, 2, 3, 4]"\n', "csv"),
        ('{"frame": 1, "box": [500, 400, 10, 10]}', "ndjson"),
        ('{"id": 1, "at": {"lat": 50.1, "lon": 8.2}}', "ndjson"),
    ],
)
def test_a_box_or_a_point_in_one_cell_is_not_a_histogram(read, text, format_):
    with pytest.raises(sh.InputError, match="coordinates, boxes or lines"):
        read(text, format_)


@pytest.mark.parametrize(
    "text",
    [
        "id,metres,seconds,route\n1,5000,1200,_sdpH_c`|@_Xo}@\n2,5100,1250,_ocsF_seK_Xo}@\n",
        'id,a,b,path\n1,5,2,"[[-8.61,41.14],[-8.62,41.15]]"\n',
        "id,from_lon,from_lat,to_lon,to_lat\n1,8.5,50.1,8.6,50.2\n",
        "id,a,b,polyline\n1,5,2,cut short\n",
        "id,easting,northing,speed\n1,400100,5500200,3\n",
    ],
)
def test_lines_and_coordinates_are_never_read_as_histograms(read, text):
    try:
        outcome = read(text).kind
    except sh.InputError as error:
        outcome = str(error)
    assert re.search("^trajectories$|--x", outcome)


def test_words_and_directions_are_not_places(read):
    words = ["left", "top", "right", "bottom", "w", "lat", "long", *(f"w{n}" for n in range(30))]
    assert list(read(f"{','.join(words)}\n{'1,' * 36}1\n").items[0]) == words
    assert len(read("north,south,east,west\n1,2,3,4\n4,3,2,1\n")) == 2
    assert read("id,name,a,b\n1,Some_name,1,2\n").kind == "histograms"


@pytest.mark.parametrize("blank", ["", "NA", "null", "NULL", "N/A", "#N/A", "None", "\\N", " NA "])
def test_missing_weights_are_blanks(read, blank):
    data = read(f"id,NA,null,area\nNA,{blank},2,NA\nnull,1.5,{blank},NA\n")
    assert (data.ids, data.items) == (["NA", "null"], [{"null": 2}, {"NA": 1.5}])
    assert data.properties[0]["area"] == "NA"
    data = read(f"id,key,weight\nNA,NA,1\nNA,b,{blank}\nc,null,2\nd\n")
    assert data.items == [{"NA": 1}, {"null": 2}, {}]
    assert "2 rows add nothing, as they have a blank in 'weight'; the first is line 3" in said(data)


def test_missing_weights_in_json_and_after_many_rows(read):
    assert read('{"a": 1, "b": null, "c": "NA"}', "ndjson").items == [{"a": 1}]
    assert read("[[1, null], [null, 2]]", "ndjson").items == [{0: 1}, {1: 2}]
    data = read("a,b\n" + "1,NA\n" * 300 + "NaN,2\n")
    assert data.items[-2:] == [{"a": 1}, {"b": 2}]
    assert read("id;a;b\nx;NA;1,5\n").items == [{"b": 1.5}]


def test_short_rows_are_read_with_a_note(read):
    data = read("id,a,b,c\nx,1\ny,1,2,3\nz,4\n")
    assert data.items == [{"a": 1}, {"a": 1, "b": 2, "c": 3}, {"a": 4}]
    assert "line 2 has fewer cells than the header" in said(data)


@pytest.mark.parametrize("first", ["3,1", "3,1,", "3,1,NA", "3,1,nan"])
def test_a_first_row_with_blanks_is_neither_a_title_nor_a_header(read, first):
    assert read(f"{first}\n5,3,4\n9,1,2\n").items[0] == {0: 3, 1: 1}


def test_a_title_with_a_number_is_no_data(read):
    assert read("Survey,2020\n5,3,4\n9,1,2\n").items[0] == {0: 5, 1: 3, 2: 4}


def test_a_title_above_years_is_no_header(read):
    text = "Sales\tMarch\nshop\t2019\t2020\na\t1\t2\n"
    assert read(text, kind="histograms").items == [{2019: 1, 2020: 2}]


def test_spaces_between_thousands_do_not_delimit(read):
    assert read("a,b\n1 200,3 400\n").items == [{"a": 1200, "b": 3400}]


def test_a_few_numbers_among_text_are_not_plainly_weights(read):
    assert filled(read(pets("sample_id", "abc"))) == PETS
    with pytest.raises(sh.InputError, match="not clear what the table holds"):
        read("building_id,street,height,floors\n1,Main,9,3\n2,High,6,2\n")


def test_a_header_of_numbers_is_noted_and_can_be_data(read):
    text = "1,2,3\n9,1,4\n"
    assert "--no-header" in said(read(text))
    assert read(text, no_header=True).items == [{0: 1, 1: 2, 2: 3}, {0: 9, 1: 1, 2: 4}]
    data = read("# made today, by me, again\na,1,2\nb,3,4\n", no_header=True, id="1")
    assert (data.ids, data.items[0]) == (["a", "b"], {1: 1, 2: 2})
    assert read("name,2019,2020\na,1,2\n", id="name").items == [{2019: 1, 2020: 2}]


@pytest.mark.parametrize("format_", SAVED)
@pytest.mark.parametrize("word", ["geometry", "geom", "WKT"])
def test_a_count_of_the_word_geometry_is_a_weight(read, format_, word):
    data = read(f"id,algebra,{word}\na,1,2\nb,3,0\n", format_)
    assert filled(data) == [{"algebra": 1, word: 2}, {"algebra": 3}]


def test_shares_of_the_words_lat_and_long_are_not_taken_for_tracks(read):
    words = ["lat", "long", *(f"w{letter}" for letter in "abcdefghijklmnopqrstuvwxyz")]
    rows = [f"{id_}," + ",".join([share] * len(words)) for id_, share in ("a0", "b1")]
    text = "\n".join([",".join(["id", *words]), *(row.replace(",", ",0.2") for row in rows)])
    with pytest.raises(sh.InputError, match="--kind histograms"):
        read(text)
    data = read(text, kind="histograms")
    assert filled(data) == [dict.fromkeys(words, 0.2), dict.fromkeys(words, 0.21)]
