"""TCX, with its laps, times, heights and sensor readings."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ...._util.arrays import Bools
from ...._util.files import whole_or_nothing
from ...chunks import ReadOptions
from ...files import File
from ..notes import left_out
from . import Copy, require_same
from .xml_outline import DECLARATION, Outline

_LISTS = {"Activities": "Activity", "Courses": "Course"}  # in the order that the schema demands


def copier(files: Sequence[File], path: Path) -> Copy:
    first, *others = outlines = [Outline(file, ["MultiSportSession"]) for file in files]
    require_same("versions of TCX", files, (o.root.attributes.get("xmlns") for o in outlines))

    def copy(chosen: Sequence[Bools]) -> list[str]:
        with whole_or_nothing(path) as target:
            target.writelines(
                _joined(outlines, chosen) if others else first.whole(first.dropped(chosen[0]))
            )
        spans = (span for outline in outlines for span in outline.children + outline.marked)
        lost = [f"<{span.name:.40}>" for span in spans if others and span.name not in _LISTS]
        return left_out(path, lost)

    return copy


def extras(file: File, options: ReadOptions) -> list[str]:
    return ["times", "heights", "laps", "sensor readings"]


def _joined(outlines: list[Outline], chosen: Sequence[Bools]) -> Iterator[bytes]:
    root = outlines[0].root
    yield DECLARATION + root.start_tag()
    for name, record in _LISTS.items():
        kept = [
            (outline, span)
            for outline, mask in zip(outlines, chosen, strict=True)
            for span, is_kept in zip(outline.records, mask, strict=True)
            if is_kept and span.name == record
        ]
        if kept:
            tag = root.tag.removesuffix(root.name) + name  # with the root's prefix
            yield f"<{tag}>\n".encode()
            for outline, span in kept:
                yield from outline.moved(span, root, [])
            yield f"</{tag}>\n".encode()
    yield f"</{root.tag}>\n".encode()
