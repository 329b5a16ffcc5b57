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
    unit, scale = next(
        u for u in [("s", 1), ("ms", 1e3), ("µs", 1e6)] if seconds * u[1] >= 1 or u[1] == 1e6
    )
    return f"{seconds * scale:,.{0 if seconds * scale >= 100 else 1 if seconds * scale >= 10 else 2}f} {unit}"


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
