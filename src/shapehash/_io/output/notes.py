"""The wording of notes about what an output file lacks."""

from collections.abc import Iterable
from pathlib import Path

_MOST_NAMED = 12


def named(noun: str, names: Iterable[str]) -> list[str]:
    """Return a phrase such as "the columns 'a', 'b'", or none if there are no names."""
    if not (names := list(dict.fromkeys(names))):
        return []
    shown = ", ".join(f"{name!r:.60}" for name in names[:_MOST_NAMED])
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return [f"the {noun}{'s' * (len(names) > 1)} {shown}{more}"]


def left_out(path: Path, things: Iterable[str]) -> list[str]:
    listed = "; ".join(dict.fromkeys(things))
    return [f"{path} leaves out {listed}"] if listed else []
