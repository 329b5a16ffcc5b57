"""GPX, with its times, heights, extensions, waypoints and metadata."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ...._util.arrays import Bools
from ...._util.files import whole_or_nothing
from ...chunks import ReadOptions
from ...files import File
from ..notes import left_out
from . import Copy, require_same
from .xml_outline import DECLARATION, Outline, unread

_CONTENTS = ("wpt", "rte", "trk")  # in the order that the schema demands
_READ = {
    "gpx": "trk rte",
    "trk": "name desc type trkseg",
    "rte": "name desc type rtept",
    "trkseg": "trkpt",
}
_WORDS = {
    "time": "times",
    "ele": "heights",
    "extensions": "extensions",
    "wpt": "waypoints",
    "metadata": "metadata",
}


def copier(files: Sequence[File], path: Path) -> Copy:
    first, *others = outlines = [Outline(file, ["bounds"]) for file in files]
    versions = (
        (o.root.attributes.get("version"), o.root.attributes.get("xmlns")) for o in outlines
    )
    require_same("versions of GPX", files, versions)

    def copy(chosen: Sequence[Bools]) -> list[str]:
        with whole_or_nothing(path) as target:
            target.writelines(
                _joined(outlines, chosen) if others else first.whole(first.dropped(chosen[0]))
            )
        described = any(s.name not in _CONTENTS for outline in others for s in outline.children)
        lost = [f"the metadata of all files but {files[0].name}"] * described
        return left_out(path, lost + ["the <bounds>"] * bool(others and first.marked))

    return copy


def extras(file: File, options: ReadOptions) -> list[str]:
    return unread(Outline(file), _READ, _WORDS)


def _joined(outlines: list[Outline], chosen: Sequence[Bools]) -> Iterator[bytes]:
    """Put the contents of all the files between the first one's metadata and its extensions."""
    first, root = outlines[0], outlines[0].root
    dropped = [outline.dropped(mask) for outline, mask in zip(outlines, chosen, strict=True)]
    frame = [span for span in first.children if span.name not in _CONTENTS]
    yield DECLARATION + root.start_tag()
    for span in (span for span in frame if span.name != "extensions"):
        yield from first.text(span, first.marked)  # its bounds would be too small
    for name in _CONTENTS:
        for outline, without in zip(outlines, dropped, strict=True):
            for span in (span for span in outline.children if span.name == name):
                yield from outline.moved(span, root, without)
    for span in (span for span in frame if span.name == "extensions"):
        yield from first.text(span, [])
    yield f"</{root.tag}>\n".encode()
