"""GML, with its curves, heights, other layers and nested properties."""

import bisect
from collections.abc import Sequence
from pathlib import Path

from ...._util.arrays import Bools
from ...._util.files import whole_or_nothing
from ...chunks import ReadOptions
from ...files import File
from ...formats.gml import MEMBERS
from ...formats.gml_geometry import GEOMETRIES
from ..notes import named
from . import Copy, MismatchError, is_unchanged
from .xml_outline import Outline, Span


def copier(files: Sequence[File], path: Path) -> Copy:
    if len(files) > 1:
        raise MismatchError("each GML file has its own schema and ids")
    outline = Outline(files[0], [name for name in MEMBERS if name != "featureMembers"])
    starts = [span.start for span in outline.marked]
    own = [span for span in outline.records if span.name == files[0].origin.layer]

    def with_member(feature: Span) -> Span:
        """Return the element that holds just this feature, if there is one."""
        member = outline.marked[bisect.bisect(starts, feature.start) - 1] if starts else feature
        first, stop = (
            bisect.bisect(outline.records, at, key=lambda span: span.start)
            for at in (member.start, member.end - 1)
        )
        return member if outline.records[first:stop] == [feature] else feature

    def copy(chosen: Sequence[Bools]) -> list[str]:
        dropped = [with_member(span) for span, kept in zip(own, chosen[0], strict=True) if not kept]
        with whole_or_nothing(path) as target:
            target.writelines(outline.whole(dropped))
        counts = [name for name in outline.root.attributes if name.startswith("number")]
        stale = counts and not is_unchanged(chosen)
        return [f"{path} still has the input's {' and '.join(counts)}"] if stale else []

    return copy


def extras(file: File, options: ReadOptions) -> list[str]:
    origin = file.origin
    paths = (p[p.index(origin.layer) + 1 :] for p in Outline(file).nesting if origin.layer in p)
    holders = {path[0] for path in paths if GEOMETRIES.intersection(path)}
    return [
        *named("layer", (name for name in origin.records if name != origin.layer)),
        *named("geometry", sorted(holders - {origin.geometry, "boundedBy"})),
        "any heights, and XML attributes other than ids and links",
    ]
