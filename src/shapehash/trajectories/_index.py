"""The index of tracks."""

import warnings
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from .._core import upkeep
from .._core.index import Index, PathLike
from .._core.inputs import Report, by_position
from .._core.matches import Matches
from .._core.metric import SearchParams
from .._core.segment import spread
from .._store.blocks import FEATURES
from .._store.tables import Id
from .._util.arrays import Floats
from .._util.checks import whole_number
from ..errors import InputError
from ._item_type import TrajectoryType, as_setting, chosen_in
from ._landmarks import SAMPLED_TRACKS, Landmarks, reach
from ._metrics import MetricName, TrackMethod, metric_for
from ._tree import EXTRAS

_ENOUGH_TRACKS = 1000  # landmarks chosen from fewer are chosen again when the index doubles
_FAR_SHARE = 0.1  # of the index; as many tracks in other regions are no longer outliers


class TrajectoryIndex(Index):
    """Tracks in one SQLite file, or in memory if there is no `path`. Every search is exact.

    An existing file keeps its own settings, and one given here that differs is an error. A new one
    takes these defaults for those left out:

    - `landmarks=64`: a count to choose from the tracks, an array of points, or `Landmarks`.
    - `crs`: that of the first tracks added, or else a plain plane. With a geographic one, x is the
      longitude and distances are in metres.
    - `seed=0`: for choosing landmarks.

    Chosen landmarks are chosen again when later tracks outgrow them, and the report's `notes` say
    so. That changes d_Q a little; give your own to keep it fixed.

    >>> with TrajectoryIndex() as index:
    ...     report = index.add([[(0, 0), (9, 0)], [(9, 0), (0, 0)]], ids=["east", "west"])
    ...     list(index.search([(9, 1), (0, 1)], k=1, metric="frechet"))
    [Match(left=0, right='west', score=1.0)]
    """

    _item_class = TrajectoryType

    def __init__(
        self,
        path: PathLike | None = None,
        *,
        landmarks: Any = None,
        crs: Any = None,
        seed: int | None = None,
        workers: int | None = None,
    ) -> None:
        given = {
            "landmarks": None if landmarks is None else as_setting(landmarks),
            "crs": crs,
            "seed": None if seed is None else whole_number("seed", seed, 0),
        }
        super().__init__(path, given, workers)

    def search(
        self,
        queries: Any,
        *,
        k: int | None = None,
        radius: float | None = None,
        metric: MetricName = "dq",
        method: TrackMethod = "auto",
        where: Mapping[str, Any] | None = None,
    ) -> Matches:
        """For each query, the `k` nearest stored tracks, or all within `radius`, or both.

        With neither, `k` is 10. `score` is the distance. `metric` is "dq", which cannot see
        direction, or "frechet", the discrete Frechet distance, which can.
        """
        records = by_position(TrajectoryType, queries, "query {}")
        with self._stored.reading() as stored:
            params = SearchParams.for_search(metric_for(self._item_type, metric), radius, k, method)
            return stored.search(stored.queries(records), params, where).matches()

    def pairs(
        self,
        *,
        radius: float | None = None,
        metric: MetricName = "dq",
        method: TrackMethod = "auto",
        within: Any = None,
    ) -> Matches:
        """The stored pairs within `radius`, each once. With no radius, those at distance zero."""
        with self._stored.reading() as stored:
            params = SearchParams.for_pairs(metric_for(self._item_type, metric), radius, method)
            return stored.join(None, params, within=within).matches()

    def groups(
        self,
        *,
        radius: float | None = None,
        metric: MetricName = "dq",
        method: TrackMethod = "auto",
        within: Any = None,
    ) -> list[list[Id]]:
        """The ids of each group of two or more tracks that such pairs connect."""
        with self._stored.reading() as stored:
            params = SearchParams.for_pairs(metric_for(self._item_type, metric), radius, method)
            return stored.group_ids(params, within=within)

    @property
    def landmarks(self) -> Floats | Landmarks | None:
        """The points in use, or `Landmarks` if their weights differ. None until they are chosen."""
        with self._stored.reading() as stored:
            points, weights = self._item_type.landmarks
            if self._item_type.automatic and not stored.settings.get("chosen"):
                return None
            equal = (weights == 1 / len(weights)).all()
            return points.copy() if equal else Landmarks(points.copy(), weights.copy())

    def rebuild(self, *, landmarks: Any = None) -> None:
        """Sketch the stored tracks afresh, for new landmarks.

        `landmarks` is as for a new index. By default, as many as before are chosen from the tracks.
        """
        with self._stored.writing() as stored:
            before = self._item_type
            setting = len(before.embedded) if landmarks is None else as_setting(landmarks)
            changes = {"landmarks": setting, "chosen": None, "far_tracks": 0}
            if isinstance(setting, int) and (sample := spread(stored.segments, SAMPLED_TRACKS)):
                TrajectoryType(stored.settings | changes)
                tracks = before.concatenate([segment.batch(some) for segment, some in sample])
                points = chosen_in(before.space, tracks, setting, stored.settings["seed"])
                changes |= {"chosen": points.tolist(), "chosen_from": len(self)}
            if len(self) and TrajectoryType(stored.settings | changes).space != before.space:
                raise InputError(f"the landmarks need {before.space.dimensions} coordinates each")
            self._store.set_settings(changes)
            stored.refresh()
            upkeep.rebuild(self._store, stored.item_type, stored.workers)
            stored.refresh()

    def info(self) -> dict[str, Any]:
        """The index's settings and size. `landmarks` is their number."""
        with self._stored.reading():
            info = {name: value for name, value in super().info().items() if "chosen" not in name}
            return info | {"landmarks": len(self._item_type.embedded)}

    @property
    def _item_type(self) -> TrajectoryType:
        return cast(TrajectoryType, self._stored.item_type)

    def _review(self, report: Report, first_row: int) -> None:
        """Choose the landmarks again if the new tracks have outgrown them, or else say so."""
        settings, total = self._stored.settings, len(self)
        if not report.added:
            return
        if self._item_type.automatic and first_row == 0:
            if settings["chosen_from"] != total:  # it saw only the first batch, or skipped items
                self.rebuild()
            return
        far = self._count_far(first_row)
        all_far, source = settings.get("far_tracks", 0) + far, settings.get("chosen_from", total)
        doubled = source < _ENOUGH_TRACKS and total >= 2 * source
        if self._item_type.automatic and (doubled or all_far > _FAR_SHARE * total):
            self.rebuild()
            report.notes.append(f"the landmarks were chosen again, from all {total:,} tracks")
        elif far:
            self._store.set_settings({"far_tracks": all_far})
            report.notes.append(
                f"{far:,} of the new tracks are far from every landmark, where d_Q tells tracks "
                "apart poorly; rebuild() (shapehash compact --landmarks N) chooses new ones"
            )
            if 2 * far > report.added:
                warnings.warn(report.notes[-1], stacklevel=3)

    def _count_far(self, first_row: int) -> int:
        limit, far = reach(self._item_type.embedded), 0
        for segment in self._stored.segments:
            new = segment.rows[segment.rows >= first_row]
            if len(new):
                nearest = segment.values(FEATURES, new)[:, :-EXTRAS].min(axis=1)
                far += int(np.count_nonzero(nearest > limit))
        return far
