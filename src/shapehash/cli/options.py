"""The options of all the commands, as one typed value."""

from dataclasses import dataclass
from pathlib import Path

from .._errors import InputError
from .._workers import worker_count
from ..io.dataset import Reading
from ..io.files import output_format
from ..io.results import RECORD_FORMATS, TABLE_FORMATS
from ..search.kind import checked_setting


@dataclass(frozen=True)
class Options:
    """Each command sets those that it has. Mistakes are refused here, before any long work."""

    index: Path = Path()
    files: tuple[Path, ...] = ()
    ids: tuple[str, ...] = ()
    like: str | None = None

    kind: str | None = None
    id_column: str | None = None
    row_ids: bool = False
    crs: str | None = None
    match: str | None = None

    threshold: float | None = None
    k: int | None = None
    method: str = "auto"
    groups: bool = False
    one_to_one: bool = False
    workers: int | None = None

    replace: bool = False
    recall: float | None = None
    hashes: int | None = None
    seed: int | None = None

    output: Path | None = None
    keep: Path | None = None
    skipped: Path | None = None

    def __post_init__(self) -> None:
        worker_count(self.workers)
        if self.threshold is not None:
            checked_setting("threshold", self.threshold)
        if self.row_ids and self.id_column is not None:
            raise InputError("give either --id or --row-ids")
        taken = [self.index, *self.files]
        for path, formats in [
            (self.output, TABLE_FORMATS),
            (self.skipped, TABLE_FORMATS),
            (self.keep, RECORD_FORMATS),
        ]:
            if path is not None:
                output_format(path, formats, taken)
                taken.append(path)

    @property
    def reading(self) -> Reading:
        return Reading(self.id_column, self.row_ids)

    @property
    def plain_plane(self) -> bool:
        return self.crs is not None and self.crs.strip().lower() == "none"
