"""Opening several files, of which some may hold another kind of item or none."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import shapely

from .._core.properties import NoColumnError, find_column
from .._kinds import HISTOGRAMS, KINDS
from ..errors import InputError
from ..trajectories._inputs import LATITUDES, LONGITUDES
from .chunks import OpenedFile, ReadOptions
from .column_names import VOCABULARY
from .files import File, OtherKindError, naming
from .folders import not_read
from .opening import interpret, open_raw
from .tables.features import with_ids


def open_files(
    files: Sequence[File], options: ReadOptions, *, any_layer: bool = False
) -> tuple[list[tuple[File, OpenedFile]], list[str]]:
    """Return the files that hold items, opened, and notes on those that were passed over.

    With `any_layer`, a file that has just one layer is read whatever the option `layer` says.
    """
    opened, refused, hollow = [], list[tuple[File, InputError]](), []
    for file in files:
        with naming(file.name):
            try:
                one, is_told = _open(file, options, any_layer)
                if file.tentative:  # some faults show only in the rows
                    next(with_ids(file, one, options), None)
            except InputError as error:
                if not (file.tentative or _is_other_kind(file, options, error)):
                    raise
                refused.append((file, error))
                continue
            if options.kind and len(files) > 1 and not is_told and _lacks_its_kind(one):
                hollow.append(file)
        opened.append((file, one))
    if not opened:
        file, cause = min(refused, key=lambda one: one[0].tentative)
        others = f"; nor can any of the other {len(refused) - 1:,} files be read" * (
            len(refused) > 1
        )
        raise InputError(f"{file.name}: {cause}{others}")
    if len(hollow) < len(opened):
        refused += [(file, OtherKindError("it holds another kind")) for file in hollow]
    if kinds := {one.kind for file, one in opened if one.kind and not file.tentative}:
        refused += [
            (file, OtherKindError(f"it holds {one.kind}"))
            for file, one in opened
            if file.tentative and one.kind not in (None, *kinds)
        ]
    gone = {id(file) for file, _ in refused}
    opened = [(file, one) for file, one in opened if id(file) not in gone]
    return opened, _notes(refused, next((one.kind for _, one in opened if one.kind), None))


def _open(file: File, options: ReadOptions, any_layer: bool) -> tuple[OpenedFile, bool]:
    """Also says whether its format told its kind."""
    try:
        raw = open_raw(file, options)
    except InputError as error:
        if not (any_layer and options.layer):
            raise
        try:
            raw = open_raw(file, dataclasses.replace(options, layer=None))
        except InputError:
            raise error from None
        file.note(f"it has no layer {options.layer!r}, so its only one is read")
    return interpret(file, raw, options), bool(getattr(raw, "kind", None))


def _is_other_kind(file: File, options: ReadOptions, error: InputError) -> bool:
    """A table that lacks a column which an option names may be of the kind, and so at fault."""
    if not options.kind or not isinstance(error, OtherKindError | NoColumnError):
        return False
    if isinstance(error, OtherKindError):
        return True
    bare = ReadOptions(encoding=options.encoding, decimal=options.decimal, layer=options.layer)
    try:
        return interpret(file, open_raw(file, bare), bare).kind != options.kind
    except InputError as cause:
        return isinstance(cause, OtherKindError)


def _lacks_its_kind(opened: OpenedFile) -> bool:
    """Say whether it opened as the kind that was asked for, though it plainly holds another."""
    dimension = KINDS[opened.kind].dimension if opened.kind else None
    if opened.kind == HISTOGRAMS.name and opened.table:
        return _has_places(opened.table)
    if not dimension or opened.item_of_record:
        return False
    has_others = False
    for chunk in opened.chunks():
        if (shapely.get_dimensions(chunk.items) >= dimension).any():
            return False
        given = chunk.items if chunk.given is None else chunk.given
        has_others |= bool(shapely.get_num_coordinates(given).any())
    return has_others


def _has_places(table: Any) -> bool:
    from .formats.geometry import spells_geometry
    from .formats.table import python_values

    if len(table.names) >= VOCABULARY:
        return False
    cells = (cell for column in table.first().columns for cell in python_values(column[:1]))
    in_degrees = find_column(table.names, *LONGITUDES) and find_column(table.names, *LATITUDES)
    return bool(in_degrees) or any(map(spells_geometry, cells))


def _notes(refused: Sequence[tuple[File, InputError]], kind: str | None) -> list[str]:
    notes = []
    for is_other in True, False:
        found = [
            (f, e)
            for f, e in refused
            if is_other == (isinstance(e, OtherKindError) or not f.tentative)
        ]
        if found:
            why = f"no {kind or 'items'} were found there" if is_other else "reading failed"
            which = f"{found[0][0].name}: " * (len(found) > 1)
            names = [file.name for file, _ in found]
            notes.append(f"{not_read(names, why)}; {which}{found[0][1]}")
    return notes
