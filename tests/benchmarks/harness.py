"""Timing, peak memory and printing."""

import contextlib
import ctypes
import gc
import re
import statistics
import timeit
from pathlib import Path
from typing import Any, NamedTuple


class Run(NamedTuple):
    seconds: float
    result: Any
    peak: float | None = None  # bytes beyond those held before

    def per(self, count):
        return self._replace(seconds=self.seconds / count)


def side_by_side(*works, seconds=6.0):
    """Each work's median time after a warm-up. They take turns, so a busy spell slows them all."""
    results, rounds = [work() for work in works], []
    peak = _peak_of(works[0])
    while len(rounds) < 3 or (sum(map(sum, rounds)) < seconds and len(rounds) < 30):
        rounds.append([timeit.timeit(work, gc.enable, number=1) for work in works])
    medians = map(statistics.median, zip(*rounds, strict=True))
    first, *others = map(Run, medians, results)
    return [first._replace(peak=peak), *others]


def timed(work):
    return side_by_side(work, seconds=2)[0]


def memory(name):
    return 1024 * int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def _peak_of(work):
    with contextlib.suppress(OSError, AttributeError):  # only Linux can say
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
        before = memory("VmRSS")
        work()
        return memory("VmHWM") - before


def duration(seconds):
    value, unit = (seconds, "s") if seconds >= 1 else (seconds * 1e3, "ms")
    if value < 1:
        value, unit = value * 1e3, "µs"
    return f"{value:,.{sum([value < 100, value < 10])}f} {unit}"


def megabytes(size):
    return "" if size is None else f"{size / 1e6:,.0f} MB"


def times(ratio):
    return f"{ratio:,.{sum([ratio < 20, ratio < 2])}f}x"


def header(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def comparisons():
    header("Work", "shapehash", "Peer", "Ratio", "Target", "Recall", "Peak memory", "Notes")


def compare(work, ours, peer, target=None, notes="", recall=None):
    ratio = peer.seconds / ours.seconds
    goal = "" if target is None else f"{target:,}x" + ("" if ratio >= target else " (missed)")
    found = "" if recall is None else f"{recall:.4f}".rstrip("0").rstrip(".")
    row(
        work,
        duration(ours.seconds),
        duration(peer.seconds),
        times(ratio),
        goal,
        found,
        megabytes(ours.peak),
        notes,
    )


def limit(work, value, most, show=duration):
    row(work, show(value), show(most) + ("" if value <= most else " (missed)"))
