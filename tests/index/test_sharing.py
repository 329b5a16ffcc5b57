"""Readers and writers of one file: who waits, what they see, and what they leave behind."""

import multiprocessing
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
import shapely
from support.files import forked, is_at_rest, sql, to_format_1, unprivileged

import shapehash as sh
from shapehash._core.index import collection_of
from shapehash._store import database

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings(
        "ignore:.*use of fork", "error::pytest.PytestUnhandledThreadExceptionWarning"
    ),
]
COMMAND = [sys.executable, "-m", "shapehash"]
BOXES = shapely.box(np.arange(300) * 0.001, 0, np.arange(300) * 0.001 + 10, 10)  # which all match
FAR = shapely.box(50, 50, 51, 51)
BULKY = {"text": "x" * 1_000_000}


@pytest.fixture
def path():
    """In a folder that every user can read."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        with sh.PolygonIndex(Path(folder, "index")) as index:
            index.add(BOXES)
            assert copies(index) == 0  # which compiles what forked children will need
        yield Path(folder, "index")


@pytest.fixture
def impatient(monkeypatch):
    """A wait that should not happen becomes an error sooner."""
    monkeypatch.setattr(database, "LOCK_SECONDS", 0.0)


def copies(index):
    return len(index.search(FAR, threshold=1))


@contextmanager
def in_the_middle(work, start=forked):
    """Run `work(pause)` elsewhere, and the block while it is in `pause()`."""
    paused, resumed = multiprocessing.Event(), multiprocessing.Semaphore(0)
    other = start(work, lambda: paused.set() or resumed.acquire(timeout=120))
    try:
        assert paused.wait(120)
        yield other
    finally:
        resumed.release()
        other.join()


def threaded(function, *arguments):
    thread = threading.Thread(target=function, args=arguments)
    thread.start()
    return thread


def large_add(path):
    def work(pause):
        with sh.open(path) as index:
            index._review = lambda *_: pause()  # the last step before the commit
            index.add([FAR] * 80, properties=[BULKY] * 80)  # more than SQLite's cache holds

    return work


def long_read(path, expected):
    def work(pause):
        with sh.open(path, readonly=True) as index, collection_of(index).reading():
            pause()
            assert (copies(index), len(list(index))) == (expected, 300 + expected)

    return work


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize("version", [1, 2])
def test_readers_go_on_during_a_large_add_and_see_all_of_it_or_none(path, version):
    if version == 1:
        to_format_1(path)
    with sh.open(path) as early, sh.open(path, readonly=True) as idle:
        assert copies(early) == copies(idle) == 0
        with in_the_middle(large_add(path)) as writer, sh.open(path, readonly=True) as late:
            assert (copies(early), copies(late), len(late)) == (0, 0, 300)
        assert (writer.exitcode, is_at_rest(path)) == (0, True)
        assert copies(early) == copies(idle) == 80


def test_a_reader_that_may_not_write_goes_on_too(path):
    def read(pause):
        with sh.open(path) as index:
            assert copies(index) == 0
            pause()
            assert copies(index) == 0

    with in_the_middle(lambda pause: unprivileged(read, pause)) as reader:
        adding = in_the_middle(large_add(path))
        adding.__enter__()
    adding.__exit__(None, None, None)
    assert (reader.exitcode, is_at_rest(path)) == (0, True)


def test_the_last_reader_clears_up_and_until_then_writers_go_on(path, impatient):
    with in_the_middle(large_add(path)):
        reading = in_the_middle(long_read(path, 0))
        reader = reading.__enter__()
    with sh.open(path) as index:
        index.add(FAR)
        index.compact()
        assert (copies(index), is_at_rest(path)) == (81, False)
        reading.__exit__(None, None, None)
        assert (reader.exitcode, is_at_rest(path)) == (0, True)
    with sh.open(shutil.copy(path, path.with_name("copy"))) as copy:
        copy.check()
        assert copies(copy) == 81


@pytest.mark.parametrize("count", [1, 3000])
def test_a_copy_taken_between_calls_is_whole_even_before_closing(path, count):
    with sh.open(path) as index:
        index.add([FAR] * count)
        assert is_at_rest(path)
        with sh.open(shutil.copy(path, path.with_name("copy"))) as copy:
            assert copies(copy) == count


def test_a_reader_clears_up_after_a_killed_writer(path):
    with sh.open(path, readonly=True) as reader:
        with in_the_middle(large_add(path)) as writer:
            writer.kill()
        assert not is_at_rest(path)
        assert (copies(reader), is_at_rest(path)) == (0, True)


def test_a_brief_add_that_starts_again_loses_nothing_that_can_be_read_only_once(path, monkeypatch):
    monkeypatch.setattr(database, "_BRIEF_BYTES", 0)
    with sh.open(path) as index:
        assert index.add(iter([FAR] * 2), properties=({"n": n} for n in (1, 2))).added == 2
        assert index.add([FAR] * 2, ids=iter("ab")).added == 2
        assert (list(index)[300:], index.properties(301)) == ([300, 301, "a", "b"], {"n": 2})


@pytest.mark.parametrize("count", [1, 3000])
@pytest.mark.parametrize("rights", ["may write", "may not write", "thread"])
def test_a_long_read_makes_way_for_a_writer_and_keeps_its_view(path, count, rights):
    read = long_read(path, 0)
    work = (lambda pause: unprivileged(read, pause)) if rights == "may not write" else read
    start = threaded if rights == "thread" else forked
    with in_the_middle(work, start) as reader, sh.open(path) as index:
        index.add([FAR] * count)
        assert copies(index) == count
    assert (getattr(reader, "exitcode", 0), is_at_rest(path)) == (0, True)


@pytest.mark.parametrize("version", [1, 2])
def test_a_command_that_is_stalled_on_a_pipe_does_not_stop_a_writer(path, version):
    if version == 1:
        to_format_1(path)
    with subprocess.Popen([*COMMAND, "dedupe", path], stdout=subprocess.PIPE) as reader:
        reader.stdout.readline()
        with sh.open(path) as index:
            index.remove(range(100))
            index.compact()
        assert reader.poll() is None
        pairs = {tuple(map(int, line.split(b",")[:2])) for line in reader.stdout}
    assert pairs == {(a, b) for b in range(300) for a in range(b)}
    assert (reader.returncode, is_at_rest(path)) == (0, True)


@pytest.mark.parametrize(
    ("held", "command"),
    [("BEGIN IMMEDIATE", "compact"), ("BEGIN", "remove 0"), ("BEGIN EXCLUSIVE", "info")],
)
def test_a_wait_says_so_and_yields_to_ctrl_c(path, held, command):
    name, *rest = command.split()
    with closing(sqlite3.connect(path)) as rival:
        rival.execute(held).execute("SELECT count(*) FROM items").fetchall()
        with subprocess.Popen(
            [*COMMAND, name, path, *rest],
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as waiting:
            assert f"{path}: waiting up to 30 seconds for another" in waiting.stderr.readline()
            if name != "info":  # readers still get their turn
                assert sql(path, "SELECT count(*) FROM removed") == [(0,)]
            waiting.send_signal(signal.SIGINT)
            assert (waiting.wait(20), waiting.stderr.read().strip()) == (1, "Aborted!")
    assert is_at_rest(path)


@pytest.mark.parametrize("count", [1, 80])
def test_a_wait_for_another_programs_read_ends_in_an_error(path, count, monkeypatch, caplog):
    monkeypatch.setattr(database, "LOCK_SECONDS", 2.5)
    with closing(sqlite3.connect(path)) as rival, sh.open(path) as index:
        rival.execute("BEGIN").execute("SELECT count(*) FROM items").fetchall()
        with pytest.raises(sh.StoreError, match="another program is using it"):
            index.add([FAR] * count, properties=[BULKY] * count)
        assert len(index) == 300
    assert caplog.messages == [
        f"{path}: waiting up to 2.5 seconds for another program that is using it"
    ]


def test_a_thread_says_that_it_waits_for_its_turn(path, caplog):
    with sh.open(path) as index, ThreadPoolExecutor(1) as pool:
        with collection_of(index).reading():
            length = pool.submit(len, index)
            for _ in range(600):
                if caplog.messages or length.done():
                    break
                time.sleep(0.05)
        assert (length.result(), "waiting for another thread" in caplog.text) == (300, True)


def exit_code_of(child):
    child.join(60)
    child.kill()
    return child.exitcode


def test_a_fork_lets_a_short_call_finish_and_the_child_uses_the_index(path, monkeypatch):
    monkeypatch.setattr(database, "_FORK_SECONDS", 60.0)
    with sh.open(path) as index:
        started = threading.Event()
        index._review = lambda *_: started.set() or time.sleep(0.3)
        thread = threaded(index.add, FAR)
        started.wait()
        assert exit_code_of(forked(index.add, FAR)) == 0
        thread.join()
        assert copies(index) == 2


@pytest.mark.parametrize("count", [1, 80], ids=["brief", "logged"])
@pytest.mark.parametrize("forker", ["another thread", "the writer"])
def test_a_child_forked_during_a_write_is_refused_and_does_no_harm(path, count, forker):
    """In an interpreter of its own, so that the child can exit with every finaliser."""
    script = f"""if True:
        import os, sys, threading, shapely, shapehash as sh
        from shapehash._store import database

        database._FORK_SECONDS = 0.1
        index, other = sh.open({str(path)!r}), sh.open({str(path)!r})

        def fork():
            if child := os.fork():
                return print("child:", os.waitpid(child, 0)[1], flush=True)
            for use in lambda: len(index), lambda: len(other), lambda: sh.open({str(path)!r}):
                try:
                    use()
                except sh.StoreError as error:
                    print("forked in the middle" in str(error), flush=True)
            index.close()
            sys.exit()

        def add():
            index.add([shapely.box{FAR.bounds}] * {count},
                      properties=[dict(text="x" * 10**6)] * {count})

        if {forker == "the writer"}:
            index._review = lambda *_: fork()
            add()
        else:
            paused, resumed = threading.Event(), threading.Event()
            index._review = lambda *_: paused.set() or resumed.wait()
            threading.Thread(target=add).start()
            paused.wait()
            fork()
            resumed.set()
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert done.stdout.split() == b"True True True child: 0".split(), done.stderr
    with sh.open(path) as index:
        index.check()
        assert copies(index) == count
