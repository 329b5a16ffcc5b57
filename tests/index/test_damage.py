"""After damage, each answer is right or an error, with no call of `check` before it.

SHAPEHASH_FLIPS sets how many bits are flipped in each file.
"""

import os
from contextlib import suppress

import numpy as np
import pytest
from support.files import sql, to_format_1
from support.kinds import KINDS

import shapehash as sh

pytestmark = pytest.mark.filterwarnings("ignore:.*far from every landmark")

FLIPS = int(os.environ.get("SHAPEHASH_FLIPS", 80))
PAGE = 4096
# Long, so that SQLite's index of them has several pages.
IDS = [n if n % 5 == 0 else f"parcel-{n:03}{'.' * 60}" for n in range(200)]
REMOVED = IDS[3::16]


@pytest.fixture(params=[1, 2], ids="format {}".format)
def version(request):
    return request.param


@pytest.fixture
def kind():
    return KINDS["polygons"]


@pytest.fixture
def path(kind, version, tmp_path, monkeypatch):
    """Two segments and two runs, with items removed from each."""
    with monkeypatch.context() as patch, kind.open(tmp_path / "index") as index:
        patch.setattr("shapehash._store.segments._FEW_ROWS", 1)
        patch.setattr("shapehash._store.postings._FEW_ROWS", 1)
        for some in range(180), range(180, 200):
            properties = [{"n": n % 3} for n in some]
            index.add(kind.pick(some), ids=IDS[some.start : some.stop], properties=properties)
        index.remove(REMOVED)
        assert index.info()["segments"] == 2
    if version == 1:
        to_format_1(tmp_path / "index")
    return tmp_path / "index"


def answers(kind, path, asked=IDS):
    """What each question gets, leaving out those that get a StoreError."""
    hashed = {"method": "lsh", "threshold": 0.8} if "method" in kind.near else {}
    questions = {
        "len": len,
        "ids": list,
        "one": lambda index: list(index.search(kind.items[190], k=2)),
        "near": lambda index: list(index.search(kind.items[::9], **kind.near | hashed)),
        "where": lambda index: list(index.search(kind.items, where={"n": 1}, **kind.near)),
    }
    for id_ in asked:
        questions["in", id_] = lambda index, id_=id_: id_ in index
        questions["get", id_] = lambda index, id_=id_: stored(index, id_)
    given = {}
    with suppress(sh.StoreError), sh.open(path, workers=1) as index:
        for name, question in questions.items():
            with suppress(sh.StoreError):
                given[name] = question(index)
    return given


def stored(index, id_):
    try:
        item = index.get(id_)
    except sh.UnknownIdError:
        return None
    return item.tolist() if isinstance(item, np.ndarray) else item, index.properties(id_)


def wrong(given, expected):
    return [name for name, answer in given.items() if answer != expected[name]]


def flipped(data, place, bit=0):
    return data[:place] + bytes([data[place] ^ 1 << bit]) + data[place + 1 :]


def places_by_role(data):
    """Offsets of all that is used, and of the few bytes that hold SQLite's B-trees together."""
    headers, pointers, keys = [*range(100)], [], []
    for page in range(0, len(data), PAGE):
        start = page or 100
        if data[start] in (2, 5, 10, 13):
            first = start + (12 if data[start] < 10 else 8)
            stop = first + 2 * int.from_bytes(data[start + 3 : start + 5])
            headers += range(start, first)
            pointers += range(first, stop)
            cells = [page + int.from_bytes(data[at : at + 2]) for at in range(first, stop, 2)]
            for cell in cells[:: max(1, len(cells) // 8)]:  # so that small tables get their share
                keys += range(cell, min(cell + 24, page + PAGE))
    return np.flatnonzero(np.frombuffer(data, np.uint8)), headers, pointers, keys, keys


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_a_flipped_bit_anywhere(kind, path, version):
    expected, sound, noticed = answers(kind, path), path.read_bytes(), 0
    assert len(expected) == 5 + 2 * len(IDS)
    rng, roles = np.random.default_rng([version, len(sound)]), places_by_role(sound)
    for number in range(FLIPS):
        place, bit = rng.choice(roles[number % len(roles)]), rng.integers(8)
        path.write_bytes(flipped(sound, place, bit))
        asked = IDS[number % 8 :: 8]
        given = answers(kind, path, asked)
        assert wrong(given, expected) == [], (place, bit)
        noticed += len(given) < 5 + 2 * len(asked)
    assert noticed > FLIPS / 3


def test_a_file_that_is_cut_short(kind, path):
    expected, sound = answers(kind, path), path.read_bytes()
    for size in 0, 10, 100, PAGE, len(sound) // 2, len(sound) - PAGE, len(sound) - 100:
        path.write_bytes(sound[:size])
        assert wrong(answers(kind, path), expected) == [], size
        with pytest.raises(sh.StoreError), sh.open(path) as index:
            index.check()


def assert_noticed_and_mended(kind, path, expected):
    given = answers(kind, path)
    assert (wrong(given, expected), len(given) < len(expected)) == ([], True)
    with sh.open(path) as index:
        index.compact()
        index.check()
    assert answers(kind, path) == expected


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE removed SET row = 4 WHERE row = 3",
        "DELETE FROM removed WHERE row = 3",
        "INSERT INTO removed VALUES (5)",
        "UPDATE segments SET removed_count = removed_count - 1 WHERE first_row = 0",
        "UPDATE segments SET row_count = 19 WHERE first_row > 0",
        "DELETE FROM segments WHERE first_row > 0",
        "DELETE FROM segments",
        "DELETE FROM runs WHERE first_row > 0",
        "UPDATE runs SET run = 5 - run",
        "UPDATE blocks SET owner = owner + 8",
    ],
)
def test_lists_that_are_wrong_but_well_formed(kind, path, damage):
    expected = answers(kind, path)
    sql(path, damage)
    assert_noticed_and_mended(kind, path, expected)


@pytest.mark.parametrize("version", [2])
def test_sound_blocks_and_ids_in_each_others_places(kind, path):
    expected = answers(kind, path)
    sql(path, "UPDATE blocks SET number = -1 - number WHERE name = 'postings' AND number < 2")
    sql(path, "UPDATE blocks SET number = number + 2 WHERE number < 0")
    assert_noticed_and_mended(kind, path, expected)
    sql(path, "UPDATE items SET id = 'another' WHERE id = 190")
    with sh.open(path) as index, pytest.raises(sh.StoreError, match="'another' is damaged"):
        index.search(kind.items[190], k=1)


def page_of(path, name):
    """The offset of the root page of a table, or of the index of ids."""
    which = "type = 'index' AND tbl_name = 'items'" if name == "ids" else f"name = '{name}'"
    return (sql(path, f"SELECT rootpage FROM sqlite_master WHERE {which}")[0][0] - 1) * PAGE


@pytest.mark.parametrize("name", ["ids", "blocks", "removed", "segments"])
def test_compact_replaces_a_b_tree_that_cannot_be_read(kind, path, name, caplog):
    expected = answers(kind, path)
    path.write_bytes(flipped(path.read_bytes(), page_of(path, name), 6))
    assert_noticed_and_mended(kind, path, expected)
    assert "it was damaged, and its tables have been rebuilt" in caplog.text


def test_an_index_of_ids_that_has_lost_a_page(kind, path):
    expected, sound = answers(kind, path), path.read_bytes()
    path.write_bytes(
        sound[: (at := page_of(path, "ids") + 4)] + bytes([sound[at] - 1]) + sound[at + 1 :]
    )
    assert_noticed_and_mended(kind, path, expected)


@pytest.mark.parametrize("bit", [0, 3, 7])
@pytest.mark.parametrize("copy", ["table", "index"])
def test_an_id_with_a_flipped_bit(kind, path, version, copy, bit, caplog):
    sql(path, "VACUUM")  # which leaves no stale copies
    expected, sound, spelling = answers(kind, path), path.read_bytes(), IDS[186].encode()
    places = sound.find(spelling), sound.rfind(spelling)
    (place,) = (p for p in places if (sound[p // PAGE * PAGE] == 13) == (copy == "table"))
    path.write_bytes(flipped(sound, place + 9, bit))
    if (version, copy) != (1, "table"):
        assert_noticed_and_mended(kind, path, expected)
        return
    # Nothing in format 1 says which copy is right, so a migration refuses and compact warns.
    assert wrong(answers(kind, path), expected) == []
    with sh.open(path) as index:
        with pytest.raises(sh.StoreError, match="compact"):
            index.remove(0)
        index.compact()
        index.check()
        assert len(index) == expected["len"]
    assert "may be right" in caplog.text or "two items had the id" in caplog.text


def test_compact_keeps_items_whose_ids_have_become_equal(path, caplog):
    sql(path, "VACUUM")
    data = path.read_bytes()
    for id_ in IDS[182], IDS[184]:  # in the table and in the index
        data = data.replace(id_.encode(), IDS[181].encode())
    path.write_bytes(data)
    with sh.open(path) as index:
        index.compact()
        index.check()
        assert [id_ for id_ in index if IDS[181] in str(id_)] == [
            IDS[181] + end for end in ("", " (2)", " (3)")
        ]
    assert caplog.text.count("two items had the id") == 2


def test_compact_names_the_items_that_are_lost(path, caplog):
    sql(path, "VACUUM")
    sound, root = path.read_bytes(), page_of(path, "items")
    count = (int.from_bytes(sound[root + 8 : root + 12]) - 1) * PAGE + 4  # of the last leaf's cells
    path.write_bytes(sound[:count] + bytes([sound[count] - 1]) + sound[count + 1 :])
    with sh.open(path) as index:
        index.compact()
        assert list(index) == [id_ for id_ in IDS[:-1] if id_ not in REMOVED]
    assert f"item {IDS[-1]!r} may have been lost" in caplog.text
