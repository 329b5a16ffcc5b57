"""Killed writers, full disks, rival writers and read-only media, for each kind of index.

SHAPEHASH_KILLS sets how often a writer is killed for each kind and signal, and a migration for
each signal.
"""

import contextlib
import itertools
import multiprocessing
import os
import shutil
import signal
import sqlite3
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support.files import forked, is_at_rest, sql, to_format_1, unprivileged
from support.kinds import KINDS

import shapehash as sh
from shapehash._store import database

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:.*far from every landmark", "ignore:.*use of fork"),
]
KILLS = int(os.environ.get("SHAPEHASH_KILLS", 10))


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]


@pytest.fixture
def path(kind, tmp_path):
    """An index of 30 items. Using it here compiles what forked children will need."""
    with kind.open(tmp_path / "index") as index:
        index.add(kind.items[:30], properties=[{"n": n} for n in range(30)])
        index.search(kind.items[0], **kind.near)
        index.check()
    return tmp_path / "index"


def change(model, step):
    """The step's change to a dict of id to item number: (ids, numbers), removed ids, or None."""
    rng = np.random.default_rng(step)
    held = rng.permutation(sorted(model)).tolist()
    match step % 5:
        case 0 | 1:  # adds of all sizes, so that segments merge
            ids = list(range(1000 * (step + 1), 1000 * (step + 1) + int(300 ** rng.random())))
        case 2:
            ids = held[:20]
        case 3:
            return held[: len(held) // 2], None
        case _:
            return None, None
    return ids, rng.integers(200, size=len(ids)).tolist()


def after(model, step):
    ids, numbers = change(model, step)
    if numbers is not None:
        return model | dict(zip(ids, numbers, strict=True))
    return {id_: number for id_, number in model.items() if id_ not in (ids or ())}


def apply(index, kind, model, step):
    ids, numbers = change(model, step)
    if numbers is not None:
        index.add(kind.pick(numbers), ids=ids, replace=True)
    elif ids is not None:
        index.remove(ids)
    else:
        index.compact()


def holds(index, kind, model):
    return len(index) == len(model) and all(
        id_ in index and kind.same(index.get(id_), kind.items[number])
        for id_, number in model.items()
    )


def stopped(interruption, seconds, write, *arguments):
    """Interrupt `write` so long after its first byte to a pipe. Returns how many more it wrote."""

    def interruptible(pipe):
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with contextlib.suppress(KeyboardInterrupt):
            write(*arguments, pipe)

    reading, writing = os.pipe()
    writer = forked(interruptible, writing)
    os.close(writing)
    with open(reading, "rb", buffering=0) as pipe:
        pipe.read(1)
        time.sleep(seconds)
        while writer.exitcode is None:  # Python drops an interrupt that lands in a finaliser
            os.kill(writer.pid, getattr(signal, interruption))
            writer.join(2)
        assert writer.exitcode <= 0
        return len(pipe.readall())


@pytest.mark.parametrize("interruption", ["SIGKILL", "SIGINT"])
def test_a_writer_that_is_stopped_loses_no_write_and_leaves_no_half(kind, path, interruption):
    def write(model, first_step, pipe):
        database._BRIEF_BYTES = 120_000  # so that about half of the adds turn the log on
        with sh.open(path) as index:
            for step in itertools.count(first_step):
                os.write(pipe, b".")  # all before this step is acknowledged
                apply(index, kind, model, step)
                model = after(model, step)

    model, step, rng = {n: n for n in range(30)}, 0, np.random.default_rng(0)
    for _ in range(KILLS):
        for _ in range(stopped(interruption, rng.uniform(0, 0.12), write, model, step)):
            model, step = after(model, step), step + 1
        with sh.open(path, readonly=bool(rng.integers(2))) as index:
            index.check()
            if not holds(index, kind, model):  # the step under way may have been committed
                model = after(model, step)
                assert holds(index, kind, model)
            step += 1
        assert not path.with_name("index-wal").exists()
        assert path.read_bytes()[18:20] == b"\1\1"
    assert step > KILLS


@pytest.mark.parametrize("kind", ["polygons"], indirect=True)
@pytest.mark.parametrize("interruption", ["SIGKILL", "SIGINT"])
def test_a_migration_that_is_stopped_leaves_one_format_or_the_other(kind, path, interruption):
    def migrate(pipe):
        database._BRIEF_BYTES *= len(formats) % 2  # with and without the log, by turns
        with sh.open(path) as index:
            os.write(pipe, b".")
            index.remove(0)
            os.write(pipe, b".")
            time.sleep(60)

    with sh.open(path) as index:
        index.add(kind.pick(range(30, 1000)))
    to_format_1(path)
    old, seconds, formats = path.read_bytes(), 0.01, []
    # The delay grows while kills come too early and shrinks while they come too late.
    while len(formats) < KILLS or len(set(formats)) < 2:
        path.write_bytes(old)
        returned = stopped(
            interruption, seconds * np.random.default_rng(len(formats)).random(), migrate
        )
        with sh.open(path) as index:
            index.check()
            formats.append(index.info()["format"])
            assert (formats[-1], list(index)) in [(2, [*range(1, 1000)]), (1, [*range(1000)])][
                : 2 - returned
            ]
            index.remove(1)
        assert is_at_rest(path)
        seconds *= 1.5 if formats[-1] == 1 else 0.5
        assert seconds < 30


@pytest.mark.parametrize("count", [2000, 2001], ids=["brief", "logged"])
@pytest.mark.parametrize("limit", ["pages", "file size"])
def test_a_full_disk_changes_nothing(kind, path, limit, count):
    def fill():
        import resource

        model, room = {n: n for n in range(30)}, path.stat().st_size + 20_000
        with sh.open(path) as index:
            if limit == "pages":
                index._store.run(f"PRAGMA max_page_count = {room // 4096}")
            else:
                resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
            with pytest.raises(sh.ShapehashError, match="full"):
                index.add(kind.pick(range(count)), ids=range(count), replace=True)
            assert holds(index, kind, model)
            index.remove(0)

    child = forked(fill)
    child.join()
    assert child.exitcode == 0
    with sh.open(path) as index:
        index.check()
        assert holds(index, kind, {n: n for n in range(1, 30)})


@pytest.mark.parametrize("rivals", ["processes", "threads", "threads on one object"])
@pytest.mark.parametrize("brief_bytes", [2**24, 0], ids=["brief", "logged"])
def test_two_writers_and_three_readers(kind, path, rivals, brief_bytes, monkeypatch):
    """Each add is three copies of one item, so a torn read would find one or two."""
    monkeypatch.setattr(database, "_BRIEF_BYTES", brief_bytes)
    acknowledged, shared = multiprocessing.get_context("fork").Value("i", 0), None

    def opened():
        return contextlib.nullcontext(shared) if shared is not None else sh.open(path)

    def write():
        with opened() as index:
            for _ in range(8):
                index.add([kind.items[199]] * 3)
                with acknowledged.get_lock():
                    acknowledged.value += 3

    def read():
        same = {"radius": 0} if "radius" in kind.near else {"threshold": 1}
        with opened() as index:
            for _ in range(25):
                least = acknowledged.value
                found = len(index.search(kind.items[199], **same))
                assert (found % 3, found >= least) == (0, True)
                time.sleep(0.005)

    work = [write, write, read, read, read]
    if rivals == "processes":
        children = list(map(forked, work))
        assert [child.join() or child.exitcode for child in children] == [0] * 5
    else:
        with sh.open(path) as index, ThreadPoolExecutor(5) as pool:
            shared = index if rivals == "threads on one object" else None
            list(pool.map(lambda task: task(), work))
    with sh.open(path) as index:
        index.check()
        assert (len(index), 77 in index) == (78, True)


def test_a_writer_waits_and_then_says_why_it_gave_up(kind, path, monkeypatch):
    monkeypatch.setattr("shapehash._store.database.LOCK_SECONDS", 0.2)
    with contextlib.closing(sqlite3.connect(path, check_same_thread=False)) as rival:
        rival.execute("BEGIN IMMEDIATE")
        with sh.open(path) as index, pytest.raises(sh.ShapehashError, match="another program"):
            index.remove(0)
        monkeypatch.undo()
        threading.Timer(0.3, rival.rollback).start()
        with sh.open(path) as index:
            assert index.remove(0) == 1


def test_derived_blocks_are_mended_and_compact_shrinks(kind, path):
    with sh.open(path) as index:
        index.add(kind.pick(range(1000)), ids=range(100, 1100))
        index.remove(range(100, 1100))
        expected, size = list(index.search(kind.items[:9], **kind.near)), path.stat().st_size
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE blocks SET data = randomblob(length(data))")
    with sh.open(path) as index:
        with pytest.raises(sh.ShapehashError, match="compact rebuilds"):
            index.check()
        index.compact()
        assert list(index.search(kind.items[:9], **kind.near)) == expected
    assert path.stat().st_size < size / 3


@pytest.mark.parametrize("state", ["at rest", "format 1", "left in WAL mode"])
def test_read_only_media(kind, path, state):
    def use(copy):
        for index in sh.open(copy), sh.open(copy, readonly=True), kind.open(copy):
            assert len(index.search(kind.items[0], **kind.near)) >= 1
            index.check()
            with pytest.raises(sh.ShapehashError, match="read-only"):
                index.remove(0)

    if state == "format 1":
        to_format_1(path)
    elif state == "left in WAL mode":
        sql(path, "PRAGMA journal_mode = WAL")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copy(path, folder))
        copy.chmod(0o444)
        copy.parent.chmod(0o555)
        child = forked(unprivileged, use, copy)
        child.join()
        assert child.exitcode == 0
