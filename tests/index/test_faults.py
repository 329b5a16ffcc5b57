"""Killed writers, full disks, rival writers and damaged files, for each kind of index.

SHAPEHASH_KILLS sets how often a writer is killed for each kind and signal.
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
from support.kinds import KINDS

import shapehash as sh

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


def forked(function, *arguments):
    process = multiprocessing.get_context("fork").Process(target=function, args=arguments)
    process.start()
    return process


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


@pytest.mark.parametrize("interruption", ["SIGKILL", "SIGINT"])
def test_a_writer_that_is_stopped_loses_no_write_and_leaves_no_half(kind, path, interruption):
    def write(model, first_step, pipe):
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with contextlib.suppress(KeyboardInterrupt), sh.open(path) as index:
            for step in itertools.count(first_step):
                os.write(pipe, b".")  # all before this step is acknowledged
                apply(index, kind, model, step)
                model = after(model, step)

    model, step, rng = {n: n for n in range(30)}, 0, np.random.default_rng(0)
    for _ in range(KILLS):
        reading, writing = os.pipe()
        writer = forked(write, model, step, writing)
        os.close(writing)
        with open(reading, "rb", buffering=0) as pipe:
            pipe.read(1)
            time.sleep(rng.uniform(0, 0.12))
            while writer.exitcode is None:  # Python drops an interrupt that lands in a finaliser
                os.kill(writer.pid, getattr(signal, interruption))
                writer.join(2)
            for _ in pipe.readall():
                model, step = after(model, step), step + 1
        with sh.open(path) as index:
            index.check()
            if not holds(index, kind, model):  # the step under way may have been committed
                model = after(model, step)
                assert holds(index, kind, model)
            step += 1
    assert step > KILLS


@pytest.mark.parametrize("limit", ["pages", "file size"])
def test_a_full_disk_changes_nothing(kind, path, limit):
    def fill():
        import resource

        model, room = {n: n for n in range(30)}, path.stat().st_size + 20_000
        with sh.open(path) as index:
            if limit == "pages":
                index._store.run(f"PRAGMA max_page_count = {room // 4096}")
            else:
                resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
            with pytest.raises(sh.ShapehashError, match="full"):
                index.add(kind.pick(range(2000)), ids=range(2000), replace=True)
            assert holds(index, kind, model)
            index.remove(0)

    child = forked(fill)
    child.join()
    assert child.exitcode == 0
    with sh.open(path) as index:
        index.check()
        assert holds(index, kind, {n: n for n in range(1, 30)})


@pytest.mark.parametrize("rivals", ["processes", "threads", "threads on one object"])
def test_two_writers_and_three_readers(kind, path, rivals):
    """Each add is three copies of one item, so a torn read would find one or two."""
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


def test_a_damaged_file_gives_an_error_or_the_right_answers(kind, path):
    def answers():
        with sh.open(path) as index:
            with contextlib.suppress(sh.ShapehashError):
                index.search(kind.items[:3])  # unchecked, it still must not crash
            index.check()
            stored = [(repr(index.get(n)), index.properties(n)) for n in range(30)]
            return stored, list(index.search(kind.items[:9], **kind.near)), index.info()

    expected, sound, rng, errors = answers(), path.read_bytes(), np.random.default_rng(0), 0
    used = np.flatnonzero(np.frombuffer(sound, np.uint8))
    for place in [*rng.choice(used, 100), *rng.choice(used[used < 12_000], 50)]:
        path.write_bytes(
            sound[:place] + bytes([sound[place] ^ 1 << rng.integers(8)]) + sound[place + 1 :]
        )
        try:
            assert answers() == expected, place
        except sh.ShapehashError:
            errors += 1
    assert errors > 75
    for size in 0, 10, 100, 4096, len(sound) // 2, len(sound) - 4096:
        path.write_bytes(sound[:size])
        with pytest.raises(sh.ShapehashError):
            answers()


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


def test_read_only_media(kind, path):
    def use(copy):
        if os.geteuid() == 0:  # permissions do not bind root
            os.setuid(65534)
        for index in sh.open(copy), sh.open(copy, readonly=True), kind.open(copy):
            assert len(index.search(kind.items[0], **kind.near)) >= 1
            index.check()
            with pytest.raises(sh.ShapehashError, match="read-only"):
                index.remove(0)

    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copy(path, folder))
        copy.chmod(0o444)
        copy.parent.chmod(0o555)
        child = forked(use, copy)
        child.join()
        assert child.exitcode == 0
