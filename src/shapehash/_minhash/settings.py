"""The settings of MinHash: how items are signed and banded, and the recall that is promised."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from .._util.checks import fraction, whole_number
from ..errors import InputError
from .bands import Banding, banding_for, sampling_error
from .ladder import Ladder, Level, build_ladder, draw_levels, vetted_levels

MINHASH_DEFAULTS: Mapping[str, Any] = {"threshold": 0.8, "recall": 0.99, "hashes": 128, "seed": 0}

Levels = Callable[[], Sequence[Level]]


class MinHash:
    """Checked settings. `levels` loads a stored ladder; none is loaded or drawn until needed.

    Items `in_plane` are sampled by the levels' lattices, which calls for vetted ones.
    """

    def __init__(self, settings: Mapping[str, Any], levels: Levels | None, in_plane: bool) -> None:
        self.threshold = fraction("threshold", settings["threshold"], zero=True, one=True)
        self.recall = fraction("recall", settings["recall"])
        self.hashes = whole_number("hashes", settings["hashes"], 1, 1024)
        self.seed = whole_number("seed", settings["seed"], 0, 2**64 - 1)
        self.in_plane, self._levels = in_plane, levels or self.new_levels
        stored = (settings[name] if levels else 0 for name in ("bands", "band_slots"))
        self.banding = Banding(*(whole_number("bands", number, 0) for number in stored))
        # Kernels check no bounds, so the bands must lie within a signature.
        if self.banding.bands * max(1, self.banding.slots) > self.hashes:
            raise InputError("the bands do not fit")

    @cached_property
    def ladder(self) -> Ladder:
        return build_ladder(self._levels())

    def new_levels(self) -> Sequence[Level]:
        return (vetted_levels if self.in_plane else draw_levels)(self.seed)

    def banding_for(self, threshold: float) -> Banding:
        error = sampling_error(threshold, self.hashes)
        return banding_for(self.hashes, threshold, self.recall, error)

    def stored_bands_keep(self, threshold: float) -> bool:
        return self.banding.keeps(threshold, self.recall, sampling_error(threshold, self.hashes))
