"""What only shows when the command runs as a process of its own."""

import os
import subprocess
import sys

import pytest
from shapely import box
from support.shapes import FRAME, write_geojson

COMMAND = [sys.executable, "-m", "shapehash"]


def on_a_terminal(*arguments):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    process = subprocess.Popen(
        [*COMMAND, *arguments], stdout=theirs, stderr=theirs, env=environment
    )
    os.close(theirs)
    screen = b""
    with open(ours, "rb", buffering=0) as terminal:
        try:
            while chunk := terminal.read(4096):
                screen += chunk
        except OSError:  # how Linux says that the other end has closed
            pass
    assert process.wait() == 0
    return screen.decode()


def test_a_terminal_gets_progress_and_a_table_that_ids_cannot_steer(tmp_path):
    shapes = [FRAME, FRAME, *(box(20 + n / 100, 0, 20.005 + n / 100, 1) for n in range(2500))]
    path = write_geojson(tmp_path / "a.geojson", shapes, ["\x1b[2J", "[red]", *range(2500)])
    screen = on_a_terminal("dedupe", path)
    assert "Matching" in screen
    assert "\\x1b[2J  [red]  1.000000" in screen
    assert "\x1b[2J" not in screen


def test_a_closed_pipe_ends_quietly(tmp_path):
    path = write_geojson(tmp_path / "a.geojson", [FRAME] * 300)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "dedupe", path], **pipes) as process:
        assert process.stdout.readline().startswith(b"left,right,iou")
        process.stdout.close()
        assert b"Error" not in process.stderr.read()


def test_compiling_is_announced_once(tmp_path):
    path = write_geojson(tmp_path / "a.geojson", [FRAME] * 2)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, second = (
        subprocess.run([*COMMAND, "dedupe", path], capture_output=True, env=environment, check=True)
        for _ in range(2)
    )
    assert (first.stderr.count(b"Compiling"), second.stderr.count(b"Compiling")) == (1, 0)
    assert first.stdout == second.stdout


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "shapehash", "dedupe", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "click" in imports
    assert [name for name in ("numpy", "numba", "shapely", "rich") if name in imports] == []
