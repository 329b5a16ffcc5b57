"""Which columns, or members of JSON records, may be the keys of histograms."""

import re
from collections.abc import Iterable, Sequence

from ..._core.inputs import some_of
from ..._core.properties import find_column, listing
from ...errors import InputError
from ..chunks import ReadOptions
from ..files import File

_ID = re.compile(
    r"""(?i: (^|[\W_]) (id|uuid|guid) [\W_]* $ | ^id[\W_] | ^id\d+$ | [\W_]id_?\d+$
           | ^unnamed:\ 0(\.\d+)?$ | ^(fid|gid|oid|uid)$
           | ^(doc|document|word|term|user|item|sample|subject|patient|customer|product|movie
              |object|geo|row|record|image|site|station|cell|gene|tax|seq|trip|track|run)id$ )
        | [a-z\d]I[Dd]$ | ^id[A-Z]""",
    re.VERBOSE,
)
_NO_GUESS = "none"


def guesses(options: ReadOptions) -> bool:
    """`--ignore none` makes a key of every column of numbers that no option names."""
    return _NO_GUESS not in options.ignore


def is_named_like_id(name: str) -> bool:
    return bool(_ID.search(name))


def named_like_ids(names: Sequence[str], options: ReadOptions) -> list[str]:
    """Find names such as sample_id and docID. A series such as id_1 to id_900 is of keys."""
    found = list(filter(is_named_like_id, names)) if guesses(options) else []
    unnumbered = [name for name in found if not name[-1].isdigit()]
    return unnumbered if len(found) - len(unnumbered) > max(2, len(names) // 2) else found


def note_ids(file: File, names: Sequence[str]) -> None:
    if names:
        file.note(
            f"left out of the keys, as named like ids: {', '.join(f'{n!r:.60}' for n in names)}; "
            "--id names the items by such a column, and --ignore none reads it as a key"
        )


def ignored(options: ReadOptions) -> list[str]:
    return [name for name in options.ignore if name != _NO_GUESS]


def named_in_options(options: ReadOptions) -> list[str]:
    single = options.id, options.geometry, options.x, options.y, options.z, options.part
    time = None if options.time == "none" else options.time
    return [*filter(None, [*single, time]), *options.named_columns, *ignored(options)]


def among(names: Sequence[str], wanted: Iterable[str]) -> list[str]:
    """Return the columns that users mean by these names, where there are such columns."""
    found = (find_column(names, name) for name in wanted)
    return list(dict.fromkeys(name for name in found if name is not None))


def note_absent(file: File, names: Sequence[str], options: ReadOptions) -> None:
    """One side of a comparison may lack a column that the other has, so this is no error."""
    for name in ignored(options):
        if find_column(names, name) is None:
            file.note(f"{_absent(name)}; {listing(names)}")


def check_ignored(files: Sequence[File], options: ReadOptions) -> None:
    """Refuse a name in --ignore that none of the opened files has, as it is a slip."""
    for name in ignored(options):
        notes = [[note for note in file.notes if note.startswith(_absent(name))] for file in files]
        if notes and all(notes):
            raise InputError(f"{files[0].name}: {notes[0][0]}")


def _absent(name: str) -> str:
    return f"there is no column {name!r} to ignore"


def describe(ids: str | None, keys: str, others: Sequence[str], options: ReadOptions) -> str:
    """Word the layout of histograms. `others` are numbers that are not weights."""
    if options.row_ids or (ids is None and options.id is None):
        named = "ids are row numbers"
    elif ids is None:
        named = "ids from the file's name"
    else:
        named = f"ids from {ids!r:.60}" if ids else "ids from the column with no name"
    return f"{named}; {keys}" + f"; not keys: {some_of(others)}" * bool(others)
