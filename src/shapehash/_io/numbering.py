"""Ids for several files that each number their own rows, so that the numbers collide."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import PurePath

from .._store.tables import Id
from .chunks import Chunk, OpenedFile, ReadOptions
from .files import File
from .notes import some_files


def may_number(opened: OpenedFile, options: ReadOptions) -> bool:
    """Ids that the user chose stay, as do those of items that may go on in another file."""
    return options.id is None and not options.row_ids and opened.item_of_record is None


def are_row_numbers(file: File, first_ids: Sequence[Id] | None) -> bool:
    """Say whether a file's ids are a database's key, or count its rows from 0 or 1."""
    if not first_ids or getattr(file.origin, "gives_key", False):
        return bool(first_ids)
    start = 0 if str(first_ids[0]) == "0" else 1
    return all(str(id_) == str(number) for number, id_ in enumerate(first_ids, start))


def colliding(
    files: Sequence[tuple[File, OpenedFile]],
    options: ReadOptions,
    read: Callable[[File, OpenedFile], Iterable[Chunk]],
) -> list[File]:
    """Return the files that go by row numbers, their own or none, if any two of those are equal."""

    def first_ids(file: File, opened: OpenedFile) -> Sequence[Id] | None:
        return next((chunk.ids for chunk in read(file, opened)), None)

    candidates = [one for one in files if may_number(one[1], options)]
    # A look at one file of each format spares most folders a second reading.
    samples = {file.origin.format: (file, opened) for file, opened in reversed(candidates)}
    if len(candidates) < 2 or not any(
        are_row_numbers(f, first_ids(f, o)) for f, o in samples.values()
    ):
        return []
    firsts = ((file, opened, first_ids(file, opened)) for file, opened in candidates)
    counted = [
        (file, opened) for file, opened, ids in firsts if not ids or are_row_numbers(file, ids)
    ]
    chunks = (chunk for one in counted for chunk in read(*one))
    clash = len(counted) > 1 and collide((chunk.ids, len(chunk.numbers)) for chunk in chunks)
    return [file for file, _ in counted] if clash else []


def collide(chunks: Iterable[tuple[Sequence[Id] | None, int]]) -> bool:
    """Take the ids of each chunk, and its length. Items with no id go by their positions."""
    seen, done = set[Id](), 0
    for ids, count in chunks:
        own = ids or range(done, done + count)
        if not seen.isdisjoint(own):
            return True
        seen.update(own)
        done += count
    return False


def prefixes_for(files: Sequence[File]) -> list[str]:
    """Name each file without its folders, unless only they tell some apart."""
    short = [PurePath(file.name).name for file in files]
    alike = len(set(short)) < len(short)
    return [PurePath(file.name).as_posix() for file in files] if alike else short


def prefixed(prefix: str, ids: Iterable[Id]) -> list[Id]:
    return [f"{prefix}#{id_}" for id_ in ids]


def numbering_note(files: Sequence[File]) -> str:
    names = some_files([file.name for file in files])
    return f"the row numbers of {names} collide, so their ids are FILE#NUMBER"
