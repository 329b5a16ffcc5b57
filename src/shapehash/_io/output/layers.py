"""Writing a layer through GDAL. Its files appear whole or not at all."""

import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..._util.files import renamed_when_done
from ...errors import InputError
from ..files import companions

_DRIVERS = {".gpkg": "GPKG", ".fgb": "FlatGeobuf", ".shp": "ESRI Shapefile"}


def write_layer(batches: Any, path: Path, **options: Any) -> None:
    """Write an Arrow table or stream. The options are those of `pyogrio.write_arrow`."""
    import pyogrio

    with staged(path) as draft, warnings.catch_warnings(action="ignore"):
        try:
            pyogrio.write_arrow(batches, draft, driver=_DRIVERS[draft.suffix], **options)
        except (RuntimeError, ValueError) as error:
            raise InputError(f"{path} cannot be written: {error}") from None


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield a plain name, as GDAL misreads some. All that is written there moves to `path`."""
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"data{path.suffix.lower()}")
        yield draft
        targets = [path]
        for written in sorted(set(Path(folder).iterdir()) - {draft}):
            suffix = written.suffix
            targets.append(path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix))
        # Nothing is renamed until every file is complete and beside its target.
        with ExitStack() as renaming:
            for target in targets:
                partial = renaming.enter_context(renamed_when_done(target))
                shutil.move(draft.with_suffix(target.suffix.lower()), partial)
            # The CRS, code page or index of an earlier shapefile would be wrong for this one.
            for stale in set(companions(path)) - set(targets):
                stale.unlink(missing_ok=True)
