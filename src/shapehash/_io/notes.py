"""Notes on how files were read. However many files are alike, they get one line."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from .._kinds import KINDS
from .._util.crs import degrees_per_unit
from .chunks import OpenedFile
from .files import File

FEW_FILES = 3  # up to which each gets a line of its own
_MOST_LAYOUTS = 10

_NUMBERS = re.compile(r"\d+(?:[,.]\d+)*")
_PARTICULARS = re.compile(rf"""(?<!\w)(?:'[^']*'|"[^"]*")|{_NUMBERS.pattern}""")
_LAYOUT = re.compile(rf"read .* as ({'|'.join(KINDS)}): ", re.DOTALL)


def some_files(names: Sequence[str]) -> str:
    if len(names) <= 2:
        return " and ".join(names)
    return f"{names[0]} and {len(names) - 1:,} more files"


def file_notes(files: Iterable[File]) -> list[str]:
    """Return the files' own notes, joining those that differ only in a name or a number."""
    alike: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for file in files:
        for note in file.notes:
            alike[_PARTICULARS.sub("", note)].append((file.name, note))
    notes = []
    for found in alike.values():
        (first, note), names = found[0], list(dict.fromkeys(name for name, _ in found))
        if all(other == note for _, other in found):
            notes.append(f"{some_files(names)}: {note}")
        elif len(names) <= FEW_FILES:
            notes += [f"{name}: {note}" for name, note in found]
        else:
            notes.append(f"{first}: {note}; and likewise {some_files(names[1:])}")
    return notes


def layout_notes(files: Iterable[tuple[File, OpenedFile]]) -> list[str]:
    """Say of each way in which tables were read: the kind, the columns, the CRS and the unit."""
    alike: dict[tuple[str, str, str | None], list[tuple[File, OpenedFile]]] = defaultdict(list)
    for file, opened in files:
        if opened.layout and opened.kind:
            alike[opened.kind, _NUMBERS.sub("", opened.layout), opened.crs].append((file, opened))
    notes = []
    for (kind, _, crs), found in list(alike.items())[:_MOST_LAYOUTS]:
        names, layout = [file.name for file, _ in found], found[0][1].layout
        place = f"; {_crs_and_unit(crs, kind)}" if KINDS[kind].dimension else ""
        varies = " (numbers are the first file's)" * any(o.layout != layout for _, o in found)
        notes.append(f"read {some_files(names)} as {kind}: {layout}{varies}{place}")
    if rest := [one for found in list(alike.values())[_MOST_LAYOUTS:] for one in found]:
        names, kind = [file.name for file, _ in rest], str(rest[0][1].kind)
        notes.append(f"read {some_files(names)} as {kind}: with yet other columns or systems")
    return notes


def is_layout(note: str) -> bool:
    return bool(_LAYOUT.match(note))


def _crs_and_unit(crs: str | None, kind: str) -> str:
    if crs is None:
        return "no CRS, so planar and in the coordinates' own unit"
    import pyproj

    parsed = pyproj.CRS.from_user_input(crs)
    name = repr(parsed.name) if "[" in crs else crs  # WKT would fill the screen
    unit = parsed.axis_info[0].unit_name if parsed.axis_info else "unknown"
    unit = {"degree": "in degrees", "metre": "in metres"}.get(unit, f"whose unit is the {unit}")
    on_globe = KINDS[kind].dimension == 1 and degrees_per_unit(crs)
    return f"CRS {name}, {unit}" + (", with distances in metres" if on_globe else "")
