"""Garmin's FIT: one activity or course to a file."""

import datetime
import struct
from collections.abc import Iterator
from typing import Any

import fitdecode
import numpy as np

from ..._core.properties import Properties
from ..._util.arrays import starts_of
from ...errors import InputError
from ...trajectories._inputs import lines_of
from ..chunks import DEGREES, Chunk, OpenedFile, ReadOptions
from ..files import File, Origin
from ..positions import UNPLACED, note_unplaced

_SEMICIRCLE = 180 / 2**31  # degrees
_EPOCH = datetime.datetime(1989, 12, 31, tzinfo=datetime.UTC)
_PROPERTIES = {"course": {"name": "name"}, "sport": {"sport": "type"}, "session": {"sport": "type"}}
# The decoder trusts the sizes and types that a file declares.
_DAMAGED = (struct.error, AssertionError, ArithmeticError, LookupError, TypeError, ValueError)


def open_fit(file: File, options: ReadOptions) -> OpenedFile:
    file.origin = Origin("fit")

    def chunks() -> Iterator[Chunk]:
        positions, properties, unplaced = [], {}, 0
        for message in _messages(file):
            if message.name == "record":
                x, y, time = (
                    message.get_raw_value(name, fallback=None)
                    for name in ("position_long", "position_lat", "timestamp")
                )
                if type(time) is int and 0 <= time < 2**32 and "time" not in properties:
                    properties["time"] = (_EPOCH + datetime.timedelta(seconds=time)).isoformat()
                if type(x) is int and type(y) is int:
                    positions.append((x, y))
                else:
                    unplaced += 1
            for field, name in _PROPERTIES.get(message.name, {}).items():
                if (value := message.get_value(field, fallback=None)) is not None:
                    properties.setdefault(name, str(value))
        note_unplaced(file, unplaced)
        lengths = [len(positions)] if positions else []
        points = np.array(positions, float).reshape(-1, 2) * _SEMICIRCLE
        line = lines_of(points, starts_of(lengths), starts_of([len(lengths)]))
        yield Chunk(line, [0], Properties([properties]), None, {} if positions else {0: UNPLACED})

    return OpenedFile(chunks, "activity", "trajectories", DEGREES)


def _messages(file: File) -> Iterator[Any]:
    try:
        with (
            file.open() as stream,
            fitdecode.FitReader(
                stream,
                processor=None,
                check_crc=fitdecode.CrcCheck.RAISE,
                error_handling=fitdecode.ErrorHandling.IGNORE,  # devices misdeclare minor fields
            ) as reader,
        ):
            yield from (frame for frame in reader if isinstance(frame, fitdecode.FitDataMessage))
    except fitdecode.FitEOFError:
        raise InputError("the FIT file is cut short") from None
    except (fitdecode.FitError, *_DAMAGED) as error:
        raise InputError(f"the FIT file is damaged: {error!s:.120}") from None
