"""What every task is told, and the table of items that the routes work on."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from .._core.item_type import ItemType
from .._core.metric import Metric
from .._kinds import Kind

BYTES = pd.ArrowDtype(pa.large_binary())
TEXT = "string[pyarrow]"
LEFT, RIGHT = 1, 2  # an item's roles, as bits: it may be on that side of a pair
BOX = ["x0", "y0", "x1", "y1", "area"]


@dataclass(frozen=True)
class Job:
    """The settings that every task gets."""

    kind: Kind
    settings: dict[str, Any]
    threshold: float
    text_keys: bool = False  # some keys are text, so those that spell integers are too

    def item_type(self) -> ItemType[Any]:
        return self.kind.item_class(self.settings)

    def metric(self) -> Metric:
        return self.kind.metric_for(self.item_type())


class Loaded(NamedTuple):
    items: Any  # row, id, roles, blob and, for polygons, BOX. The rows of b follow those of a.
    job: Job
    counts: tuple[int, int, int]  # used, repaired, skipped
    notes: list[str]


def mapped(frame: Any, function: Any) -> Any:
    """Apply a function to each partition. It must give its usual columns for an empty one."""
    return frame.map_partitions(
        function, meta=function(frame._meta), clear_divisions=True, transform_divisions=False
    )
