"""Timing and printing."""

import gc
import statistics
import timeit


def side_by_side(*works, seconds=10.0):
    """(median time, result) of each work. They take turns, so that a busy spell slows them all."""
    results, rounds = [work() for work in works], []
    while len(rounds) < 3 or (sum(map(sum, rounds)) < seconds and len(rounds) < 30):
        rounds.append([timeit.timeit(work, gc.enable, number=1) for work in works])
    return list(zip(map(statistics.median, zip(*rounds, strict=True)), results, strict=True))


def timed(work):
    return side_by_side(work, seconds=3)[0]


def duration(seconds):
    value, unit = (seconds, "s") if seconds >= 1 else (seconds * 1e3, "ms")
    if value < 1:
        value, unit = value * 1e3, "µs"
    return f"{value:,.{(value < 100) + (value < 10)}f} {unit}"


def header(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def comparisons():
    header("Work", "shapehash", "Peer", "Ratio", "Target", "Notes")


def compare(work, ours, peer, target=None, notes=""):
    """`ours` and `peer` are seconds for the same work."""
    ratio = peer / ours
    goal = "" if target is None else f"{target:,}x" + ("" if ratio >= target else " (missed)")
    row(work, duration(ours), duration(peer), f"{ratio:,.{int(ratio < 20)}f}x", goal, notes)


def limit(work, value, most, show=duration):
    row(work, show(value), show(most) + ("" if value <= most else " (missed)"))
